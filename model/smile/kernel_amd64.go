//go:build !purego

package smile

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// vectorColumns is the widest design whose sums fit in the vector registers.
const vectorColumns = 3

func (h *haganLoop) strikes() {
	if hasAVX2 {
		haganStrikesAVX2(h)
	} else {
		h.strikesPortable()
	}
}

func (h *haganLoop) vols() float64 {
	if hasAVX2 {
		return haganVolsAVX2(h)
	}
	return h.volsPortable()
}

func (h *haganLoop) column(d *direction, column []float64) {
	if hasAVX2 {
		haganColumnAVX2(h, d, column)
	} else {
		h.columnPortable(d, column)
	}
}

func (d *design) moments(weight, residual []float64, m *moments) {
	if hasAVX2 && d.size <= vectorColumns {
		momentsAVX2(d, weight, residual, m)
	} else {
		d.momentsPortable(weight, residual, m)
	}
}

func (d *design) project(p *projection, residual, left, variance []float64) {
	if hasAVX2 && d.size <= vectorColumns {
		projectAVX2(d, p, residual, left, variance)
	} else {
		d.projectPortable(p, residual, left, variance)
	}
}

//go:noescape
func haganStrikesAVX2(h *haganLoop)

//go:noescape
func haganVolsAVX2(h *haganLoop) float64

//go:noescape
func haganColumnAVX2(h *haganLoop, d *direction, column []float64)

//go:noescape
func momentsAVX2(d *design, weight, residual []float64, m *moments)

//go:noescape
func projectAVX2(d *design, p *projection, residual, left, variance []float64)
