//go:build !amd64 || purego

package lanes

const hasAVX2 = false

// Nothing calls these without AVX2: they only let kernels.go compile.
var (
	affineAVX2        = affineGo
	addScaledAVX2     = addScaledGo
	mulAddAVX2        = mulAddGo
	productAVX2       = productGo
	quotientAVX2      = quotientGo
	clampAVX2         = clampGo
	wherePositiveAVX2 = wherePositiveGo
	sqrtAVX2          = sqrtGo
	expAVX2           = expGo
	logAVX2           = logGo
	runAVX2           = runGo
)
