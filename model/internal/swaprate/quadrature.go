package swaprate

// Time integrals take a three-point Gauss rule in each grid period, within which all is smooth.
const (
	gaussCount = 3
	root15     = 3.8729833462074170
)

var (
	gaussNodes   = [gaussCount]float64{0.5 - root15/10, 0.5, 0.5 + root15/10}
	gaussWeights = [gaussCount]float64{5.0 / 18, 8.0 / 18, 5.0 / 18}
	// gaussPartial[q] weighs the nodes to integrate from the period's start to node q.
	gaussPartial = [gaussCount][gaussCount]float64{
		{5.0 / 36, 2.0/9 - root15/15, 5.0/36 - root15/30},
		{5.0/36 + root15/24, 2.0 / 9, 5.0/36 - root15/24},
		{5.0/36 + root15/30, 2.0/9 + root15/15, 5.0 / 36},
	}
)

func dot3(a, b *[gaussCount]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
