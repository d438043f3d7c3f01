package sabr

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/chebyshev"
	"github.com/volstream/volstream/model/internal/quick"
)

// kernel is the heat kernel G(t, s) of Antonov, Konikov and Spector, "SABR spreads its wings"
// (2013), at one t = nu^2 T:
//
//	G(t, s) = sqrt(sinh(s)/s) exp(-s^2/(2t) + correction(s))
//
// The correction is itself an integral. It is smooth, so it is tabulated once as a polynomial in t
// and in a variable that maps every s into [-1, 1]. That is as cheap as the paper's closed
// approximation, and stays accurate at long expiries where that one fails.
type kernel struct {
	t            float64
	coefficients [termsInS]float64
}

const (
	termsInS = 20
	termsInT = 14
	widthInS = 5.0

	// maxTabulated is the largest t in the table. Real smiles stay below it, as does a mixture's normal
	// component when a fit is at its bound. Above it the integral is computed at every node, at twenty
	// times the cost.
	maxTabulated = 26
	// maxVolVariance is the largest t whose tails stay within floating point.
	maxVolVariance = 128
)

// kernelPanel tabulates correction/t over a range of t.
type kernelPanel struct {
	from, to float64

	once  sync.Once
	table [termsInT][termsInS]float64
}

var kernelPanels = [...]kernelPanel{
	{from: 0, to: 2},
	{from: 2, to: 8},
	{from: 8, to: 24},
	{from: 24, to: maxTabulated},
}

// at sets the kernel to a t of at most maxVolVariance.
func (k *kernel) at(t float64) {
	*k = kernel{t: t}
	if t > maxTabulated {
		return
	}
	panel := &kernelPanels[0]
	for i := 1; t > panel.to; i++ {
		panel = &kernelPanels[i]
	}
	panel.once.Do(panel.tabulate)
	x, weight := 2*(t-panel.from)/(panel.to-panel.from)-1, t
	for i := range panel.table {
		for j, c := range &panel.table[i] {
			k.coefficients[j] += weight * c
		}
		weight *= x
	}
}

// exponent is ln(G(t, s)/sqrt(sinh(s)/s)) + base^2/(2t). The base keeps deep wings from underflowing.
func (k *kernel) exponent(s, base float64) float64 {
	gaussian := -(s - base) * (s + base) / (2 * k.t)
	if k.t > maxTabulated {
		return gaussian + kernelCorrection(k.t, s)
	}
	r := s * (1 / widthInS)
	y := 2/math.Sqrt(1+r*r) - 1
	// Estrin's scheme: Horner's would leave the processor waiting on one long chain.
	c, y2 := &k.coefficients, y*y
	y4 := y2 * y2
	y8 := y4 * y4
	low := c[0] + c[1]*y + (c[2]+c[3]*y)*y2 + (c[4]+c[5]*y+(c[6]+c[7]*y)*y2)*y4
	middle := c[8] + c[9]*y + (c[10]+c[11]*y)*y2 + (c[12]+c[13]*y+(c[14]+c[15]*y)*y2)*y4
	high := c[16] + c[17]*y + (c[18]+c[19]*y)*y2
	return gaussian + low + (middle+high*y8)*y8
}

func (p *kernelPanel) tabulate() {
	polynomial := chebyshev.Interpolate(termsInT, termsInS, func(x, y float64) float64 {
		t := p.from + (p.to-p.from)*(x+1)/2
		return kernelCorrection(t, widthInS*math.Sqrt(4/((y+1)*(y+1))-1)) / t
	})
	for i := range p.table {
		mat.Row(p.table[i][:], i, polynomial)
	}
}

// kernelCorrection computes the kernel's defining integral over u > s. With u^2 = s^2 + t w^2 the
// integrand is even and smooth in w, so the trapezoid rule converges geometrically.
func kernelCorrection(t, s float64) float64 {
	root := math.Sqrt(t)
	h := min(0.6, 1.5/root)
	var sum float64
	for w := h; w < 7+root/2; w += h {
		u := math.Sqrt(s*s + t*w*w)
		beyond := t * w * w / (u + s)
		sum += w * quick.Exp((beyond-w*w)/2) * math.Sqrt(math.Expm1(-u-s)*math.Expm1(-beyond))
	}
	return math.Log(2*h*sum*math.Sqrt(s/(-math.Pi*t*math.Expm1(-2*s)))) - t/8
}
