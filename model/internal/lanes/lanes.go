// Package lanes does arithmetic on fixed blocks of float32, one lane for each simulated path.
//
// On amd64 it runs on AVX2; elsewhere, and with the build tag purego, on plain Go. Both round after
// every operation, with no fused multiply-add, so they give the same bits. A destination may be one
// of the operands.
package lanes

// Width is the number of lanes in a block.
const Width = 64

// Block holds one quantity on Width paths.
type Block [Width]float32

// Fill sets every lane to x.
func (b *Block) Fill(x float32) {
	for i := range b {
		b[i] = x
	}
}

// Program is a sequence of weighted sums over a slice of blocks: a sparse matrix product in which a
// row may read what earlier rows wrote. The zero value is empty.
type Program struct {
	// Each sum is a header, whose weight is unused, and then its terms.
	code   []instruction
	header int
	blocks int
}

type instruction struct {
	block  int32
	weight float32
	terms  int32 // in a header, how many follow
}

// Sum starts a sum that will be written to the block dst.
func (p *Program) Sum(dst int) {
	p.header = len(p.code)
	p.append(dst, 0)
}

// Term adds weight times the block src to the latest sum.
func (p *Program) Term(src int, weight float64) {
	if weight != 0 {
		p.code[p.header].terms++
		p.append(src, weight)
	}
}

func (p *Program) append(block int, weight float64) {
	if block < 0 {
		panic("lanes: negative block index")
	}
	p.code = append(p.code, instruction{block: int32(block), weight: float32(weight)})
	p.blocks = max(p.blocks, block+1)
}

// Run evaluates the sums in order.
func (p *Program) Run(blocks []Block) {
	if len(p.code) > 0 {
		run(blocks[:p.blocks:len(blocks)], p.code)
	}
}
