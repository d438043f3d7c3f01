//go:build !amd64 || purego

package smile

func (h *haganLoop) strikes()                              { h.strikesPortable() }
func (h *haganLoop) vols() float64                         { return h.volsPortable() }
func (h *haganLoop) column(d *direction, column []float64) { h.columnPortable(d, column) }

func (d *design) moments(weight, residual []float64, m *moments) {
	d.momentsPortable(weight, residual, m)
}

func (d *design) project(p *projection, residual, left, variance []float64) {
	d.projectPortable(p, residual, left, variance)
}
