package smile

import "math"

// The loops over strikes. Each has a vector twin in kernel_amd64.s, which also reads and writes the
// padding up to the end of the last vector.

// haganLoop holds what a closed formula needs of each strike, and the terms of one evaluation:
//
//	vol = alpha mean z/x(z) (factor[0] + factor[1] tilt + factor[2] bend),  z = distance nu/alpha
//
// strikes lays it out for Hagan's normal vol (Crispoldi, Wigger and Larkin 2015, eq. 5.16).
type haganLoop struct {
	offset, market, weight []float64 // given

	forward, b, forwardM float64   // shifted; 1 - beta; forward^b
	mean                 []float64 // (F K)^(beta/2) P(l)/P(b l), the mean of C between forward and strike
	distance             []float64 // M l, with M = (F K)^(b/2) and l = ln(F/K)
	tilt, bend           []float64 // 1/M and its square

	alpha, zScale, rho, rhoBar2 float64
	factor                      [3]float64
	vol, residual               []float64
	// The derivatives of the vol by ln z, by rho through x(z) alone, and by the time factor.
	byLogZ, byRho, byFactor []float64
}

// direction holds the derivatives of the terms of an evaluation along one axis.
type direction struct {
	logAlpha, logZ, rho float64
	factor              [3]float64
}

// tinyZ stands in for z = 0, where z/x(z) is 1.
const tinyZ = 1e-30

// shcSeries is P(y), which is sinh(y/2)/(y/2) as Hagan truncates it.
func shcSeries(y float64) float64 { return 1 + y*y*(1.0/24+y*y*(1.0/1920)) }

func (h *haganLoop) strikesPortable() {
	for k, offset := range h.offset {
		strike := h.forward + offset
		l, root := math.Log1p(-offset/strike), math.Sqrt(h.forward*strike)
		m := math.Sqrt(root)
		if h.b != 0.5 {
			m = h.forwardM * math.Exp(-h.b*l/2)
		}
		h.tilt[k], h.bend[k], h.distance[k] = 1/m, 1/(m*m), m*l
		h.mean[k] = root * shcSeries(l) / (m * shcSeries(h.b*l))
	}
}

// volsPortable returns the weighted sum of squared residuals. It uses tanh(x/2) = z/(1 + D) and
// dx/drho = z^2/(D (D + 1 - rho z)), which need no case for either sign or for the money.
func (h *haganLoop) volsPortable() (squares float64) {
	for k, distance := range h.distance {
		z := distance * h.zScale
		d, size := math.Sqrt((z-h.rho)*(z-h.rho)+h.rhoBar2), max(math.Abs(z), tinyZ)
		ratio := size / math.Log1p(2*size/(1+d-size))
		h.byFactor[k] = h.alpha * h.mean[k] * ratio
		vol := h.byFactor[k] * (h.factor[0] + h.tilt[k]*h.factor[1] + h.bend[k]*h.factor[2])
		h.byLogZ[k], h.byRho[k] = vol*(1-ratio/d), -vol*ratio*z/(d*(d+1-h.rho*z))
		h.vol[k], h.residual[k] = vol, vol-h.market[k]
		squares += h.weight[k] * h.residual[k] * h.residual[k]
	}
	return squares
}

func (h *haganLoop) columnPortable(d *direction, column []float64) {
	for k, tilt := range h.tilt {
		column[k] = h.vol[k]*d.logAlpha + h.byLogZ[k]*d.logZ + h.byRho[k]*d.rho +
			h.byFactor[k]*(d.factor[0]+tilt*d.factor[1]+h.bend[k]*d.factor[2])
	}
}

// design is a Jacobian by columns. Those beyond its size must still be readable and finite.
type design struct {
	size   int
	column [axisCount][]float64
}

// moments are the normal equations of a weighted linear fit.
type moments struct {
	gram     matrix // J'WJ
	gradient point  // J'Wr
	squares  float64
}

func (d *design) row(k int) (row point) {
	for i, column := range d.column[:d.size] {
		row[i] = column[k]
	}
	return row
}

func (d *design) momentsPortable(weight, residual []float64, m *moments) {
	product := func(a, b []float64) (sum float64) {
		a, b = a[:len(weight)], b[:len(weight)]
		for k, w := range weight {
			sum += w * a[k] * b[k]
		}
		return sum
	}
	m.squares = product(residual, residual)
	for i, column := range d.column[:d.size] {
		m.gradient[i] = product(column, residual)
		for j, other := range d.column[:i+1] {
			m.gram[i][j] = product(column, other)
			m.gram[j][i] = m.gram[i][j]
		}
	}
}

// projection is a solved linear fit. Its entries beyond the design's size are zero.
type projection struct {
	inverse matrix // of the gram matrix
	step    point
}

// projectPortable gives what the fit leaves of each residual, and the variance of each fitted value.
func (d *design) projectPortable(p *projection, residual, left, variance []float64) {
	for k, r := range residual {
		row := d.row(k)
		left[k], variance[k] = r-p.step.dot(&row, d.size), p.inverse.form(&row, d.size)
	}
}
