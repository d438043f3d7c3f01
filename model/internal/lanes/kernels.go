package lanes

// Affine sets dst to a*scale + offset.
func Affine(dst, a *Block, scale, offset float32) {
	if hasAVX2 {
		affineAVX2(dst, a, scale, offset)
	} else {
		affineGo(dst, a, scale, offset)
	}
}

// AddScaled sets dst to a + b*scale.
func AddScaled(dst, a, b *Block, scale float32) {
	if hasAVX2 {
		addScaledAVX2(dst, a, b, scale)
	} else {
		addScaledGo(dst, a, b, scale)
	}
}

// MulAdd sets dst to a*b + c.
func MulAdd(dst, a, b, c *Block) {
	if hasAVX2 {
		mulAddAVX2(dst, a, b, c)
	} else {
		mulAddGo(dst, a, b, c)
	}
}

// Product sets dst to a*b*scale, or to limit if that is less.
func Product(dst, a, b *Block, scale, limit float32) {
	if hasAVX2 {
		productAVX2(dst, a, b, scale, limit)
	} else {
		productGo(dst, a, b, scale, limit)
	}
}

// Quotient sets dst to a/(b*scale + offset).
func Quotient(dst, a, b *Block, scale, offset float32) {
	if hasAVX2 {
		quotientAVX2(dst, a, b, scale, offset)
	} else {
		quotientGo(dst, a, b, scale, offset)
	}
}

// Clamp sets dst to a, held between low and high. NaN becomes low.
func Clamp(dst, a *Block, low, high float32) {
	if hasAVX2 {
		clampAVX2(dst, a, low, high)
	} else {
		clampGo(dst, a, low, high)
	}
}

// WherePositive sets dst to a where test is positive, and to zero elsewhere.
func WherePositive(dst, a, test *Block) {
	if hasAVX2 {
		wherePositiveAVX2(dst, a, test)
	} else {
		wherePositiveGo(dst, a, test)
	}
}

// Sqrt sets dst to the square root of a, or to zero where a is negative.
func Sqrt(dst, a *Block) {
	if hasAVX2 {
		sqrtAVX2(dst, a)
	} else {
		sqrtGo(dst, a)
	}
}

// Exp sets dst to the exponential of a, which is first held between -80 and 80.
func Exp(dst, a *Block) {
	if hasAVX2 {
		expAVX2(dst, a)
	} else {
		expGo(dst, a)
	}
}

// Log sets dst to the logarithm of the size of a. Zero gives about -88.
func Log(dst, a *Block) {
	if hasAVX2 {
		logAVX2(dst, a)
	} else {
		logGo(dst, a)
	}
}

func run(blocks []Block, code []instruction) {
	if hasAVX2 {
		runAVX2(blocks, code)
	} else {
		runGo(blocks, code)
	}
}
