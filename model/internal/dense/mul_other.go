//go:build !amd64 || purego

package dense

func mulVector(_, _, _ Matrix) bool { return false }
