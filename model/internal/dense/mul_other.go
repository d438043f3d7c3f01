//go:build !amd64 || purego

package dense

func mulVector(_, _, _ Matrix) bool { return false }

func rotateVector(_, _ []float64, _, _ float64) int { return 0 }
