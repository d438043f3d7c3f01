package corr

import "math"

// fillChain writes floor + (1 - floor) exp(-|position(i) - position(j)|). Each row follows from the
// one above, which costs one exponential per forward rather than per pair.
func fillChain(dst []float64, stride, n int, floor float64, position func(i int) float64) {
	last := position(0)
	for i := 1; i < n; i++ {
		here := position(i)
		step := math.Exp(last - here)
		row, rest := dst[i*stride:i*stride+i], floor*(1-step)
		for j, above := range dst[(i-1)*stride : (i-1)*stride+i-1] {
			row[j] = rest + step*above
		}
		row[i-1] = rest + step
		last = here
	}
}

func fillExponential(dst []float64, stride int, times, p []float64) {
	fillChain(dst, stride, len(times), p[0], func(i int) float64 { return p[1] * times[i] })
}

// fillFlattening is the exponential form on a clock that slows down, so that distant forwards move
// more closely together than near ones.
func fillFlattening(dst []float64, stride int, times, p []float64) {
	fillChain(dst, stride, len(times), p[0], func(i int) float64 { return -p[1] * math.Expm1(-p[2]*times[i]) / p[2] })
}

// fillByEarlier writes a form whose floor and decay depend on the earlier of the two resets.
func fillByEarlier(dst []float64, stride int, times []float64, at func(earlier float64) (floor, decay float64)) {
	for j, earlier := range times {
		floor, decay := at(earlier)
		for i := j + 1; i < len(times); i++ {
			dst[i*stride+j] = floor + (1-floor)*math.Exp(-decay*(times[i]-earlier))
		}
	}
}

// fillDoubleExponential is Rebonato's form: Crispoldi, Wigger and Larkin (2015), eq. 6.25, with the
// exponentials nested as their Table 6.9 needs. It is not always positive semi-definite.
func fillDoubleExponential(dst []float64, stride int, times, p []float64) {
	fillByEarlier(dst, stride, times, func(earlier float64) (float64, float64) {
		return p[0], p[1] * math.Exp(-p[2]*earlier)
	})
}

// fillLesniewski leaves a forward that resets today, and so never moves, uncorrelated.
func fillLesniewski(dst []float64, stride int, times, p []float64) {
	fillByEarlier(dst, stride, times, func(earlier float64) (float64, float64) {
		if earlier <= 0 {
			return 0, math.Inf(1)
		}
		return p[0] * math.Tanh(p[3]*earlier), p[1] * math.Pow(earlier, -p[2])
	})
}

// fillSchoenmakersCoffey is the two-parameter form of Schoenmakers and Coffey (2003), with
// eta = bend * decay so that the box 0 <= bend <= 1 is its valid region. Its exponent is a
// difference of one cubic at the two indices.
func fillSchoenmakersCoffey(dst []float64, stride int, times, p []float64) {
	n, eta := float64(len(times)), 0.0
	if n > 3 {
		eta = p[0] * p[1] / ((n - 2) * (n - 3))
	}
	fillChain(dst, stride, len(times), 0, func(index int) float64 {
		i := float64(index + 1)
		return i * (p[0] + eta*(i*i-3*(n-1)*i+2*n*n-n-4)) / (n - 1)
	})
}

// fillLutz is the five-parameter form of Lutz (2010), with forwards counted from 0.
func fillLutz(dst []float64, stride int, times, p []float64) {
	n, floor := len(times), p[0]
	type forward struct{ common, own, logX float64 }
	forwards := make([]forward, n)
	forwards[0].common = 1
	for index := 1; index < n; index++ {
		i, f := float64(index), &forwards[index]
		f.common = math.Exp(-p[1] * math.Pow(i, p[2]))
		f.logX = -((i-1)*p[3] + (float64(n)-i-1)*p[4]) / (i * float64(max(n-2, 1)))
		f.own = math.Sqrt((1 - f.common*f.common) / geometricSum(2*f.logX, i))
		for j, g := range forwards[:index] {
			own := f.own * g.own * geometricSum(f.logX+g.logX, float64(j))
			dst[index*stride+j] = floor + (1-floor)*(f.common*g.common+own)
		}
	}
}

// geometricSum is exp(x) + exp(2x) + ... + exp(count x).
func geometricSum(x, count float64) float64 {
	if x == 0 {
		return count
	}
	return math.Expm1(count*x) / -math.Expm1(-x)
}
