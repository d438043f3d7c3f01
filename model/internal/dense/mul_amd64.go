//go:build !purego

package dense

import "golang.org/x/sys/cpu"

const tileRows, tileCols = 4, 8

var hasFMA = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// mulTile writes a tileRows by tileCols block of a product over depth terms. Strides are in entries.
//
//go:noescape
func mulTile(dst, a, b *float64, dstStride, aStride, bStride, depth int)

// mulVector reports false if the processor or the size does not suit it. The last tile of a row or
// column overlaps the one before, so that no size needs padding.
func mulVector(dst, a, b Matrix) bool {
	if !hasFMA || dst.Rows < tileRows || dst.Cols < tileCols || a.Cols < 1 || a.Cols != b.Rows {
		return false
	}
	_, _, _ = dst.Row(dst.Rows-1), a.Row(a.Rows-1), b.Row(b.Rows-1) // the assembly checks no bounds
	for i := 0; i < dst.Rows; i += tileRows {
		i := min(i, dst.Rows-tileRows)
		for j := 0; j < dst.Cols; j += tileCols {
			j := min(j, dst.Cols-tileCols)
			mulTile(&dst.Data[i*dst.Stride+j], &a.Data[i*a.Stride], &b.Data[j], dst.Stride, a.Stride, b.Stride, a.Cols)
		}
	}
	return true
}

// rotateFours rotates so many entries, a positive multiple of four.
//
//go:noescape
func rotateFours(x, y *float64, count int, cos, sin float64)

// rotateVector does what it can of rotate, and returns the number of entries done.
func rotateVector(x, y []float64, cos, sin float64) int {
	count := len(x) &^ 3
	if !hasFMA || count == 0 {
		return 0
	}
	rotateFours(&x[0], &y[:count][0], count, cos, sin)
	return count
}
