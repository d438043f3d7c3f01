//go:build !purego

package lanes

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

//go:noescape
func affineAVX2(dst, a *Block, scale, offset float32)

//go:noescape
func addScaledAVX2(dst, a, b *Block, scale float32)

//go:noescape
func mulAddAVX2(dst, a, b, c *Block)

//go:noescape
func productAVX2(dst, a, b *Block, scale, limit float32)

//go:noescape
func quotientAVX2(dst, a, b *Block, scale, offset float32)

//go:noescape
func clampAVX2(dst, a *Block, low, high float32)

//go:noescape
func wherePositiveAVX2(dst, a, test *Block)

//go:noescape
func sqrtAVX2(dst, a *Block)

//go:noescape
func expAVX2(dst, a *Block)

//go:noescape
func logAVX2(dst, a *Block)

//go:noescape
func runAVX2(blocks []Block, code []instruction)
