package corr

import (
	"math"
	"slices"
)

// Structure defines a joint correlation matrix, given the forwards' resets and skews.
type Structure struct {
	// Blocks is indexed by Role. Under the Implied cross form, the vol block correlates the part of
	// each vol that its own forward does not explain.
	Blocks [3]Block
	// OneVol gives all forwards one vol driver. The vol block is then unused, and the rate block
	// correlates the part of each rate that the driver does not explain.
	OneVol bool
	// Rank is the number of factors to keep, or 0 for all.
	Rank int
}

// Clone returns a copy that shares no values.
func (s Structure) Clone() Structure {
	for i := range s.Blocks {
		s.Blocks[i].Values = slices.Clone(s.Blocks[i].Values)
	}
	return s
}

// Equal reports whether two structures are the same.
func (s Structure) Equal(t Structure) bool {
	return s.OneVol == t.OneVol && s.Rank == t.Rank && slices.EqualFunc(s.Blocks[:], t.Blocks[:], Block.Equal)
}

// Exact reports whether the raw matrix is always the one to price with: valid by construction, and
// of full rank.
func (s Structure) Exact() bool {
	doubtful := func(role Role) bool {
		form := s.Blocks[role].Form.Name
		return form == DoubleExponential || form == Lesniewski || form == Rebonato
	}
	return s.Rank == 0 && !doubtful(Rate) && (s.OneVol || !doubtful(Vol) && !doubtful(Cross))
}

// Matrix is a joint correlation matrix, row-major: first the rates, then the vols, of which there
// is one per forward or one in all.
type Matrix struct {
	Rates, Size int
	Data        []float64
}

// VolIndex is the row and column of forward i's vol.
func (m *Matrix) VolIndex(i int) int { return min(m.Rates+i, m.Size-1) }

// Row returns a row of the matrix's own storage.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Size : (i+1)*m.Size] }

// Rate is the correlation of forwards i and j.
func (m *Matrix) Rate(i, j int) float64 { return m.Data[i*m.Size+j] }

// Vol is the correlation of the vols of forwards i and j.
func (m *Matrix) Vol(i, j int) float64 { return m.Data[m.VolIndex(i)*m.Size+m.VolIndex(j)] }

// Cross is the correlation of forward i with the vol of forward j.
func (m *Matrix) Cross(i, j int) float64 { return m.Data[i*m.Size+m.VolIndex(j)] }

// Set copies another matrix, reusing the storage.
func (m *Matrix) Set(from *Matrix) {
	m.Rates = from.Rates
	m.Size = from.Size
	m.Data = append(m.Data[:0], from.Data...)
}

// Raw writes the matrix as the blocks give it, before any repair, reusing dst's storage.
func (s Structure) Raw(dst *Matrix, times, skews []float64) {
	n := len(times)
	dst.Rates, dst.Size = n, 2*n
	if s.OneVol {
		dst.Size = n + 1
	}
	dst.Data = slices.Grow(dst.Data[:0], dst.Size*dst.Size)[:dst.Size*dst.Size]
	s.Blocks[Rate].Fill(dst.Data, dst.Size, times)
	if s.OneVol {
		dst.fillOneVol(skews)
	} else {
		s.Blocks[Vol].Fill(dst.Data[n*dst.Size+n:], dst.Size, times)
		dst.fillCross(s.Blocks[Cross], times, skews)
	}
	for i := range n {
		for j, v := range dst.Row(i)[n:] {
			dst.Data[(n+j)*dst.Size+i] = v
		}
	}
	for i := range dst.Size {
		dst.Data[i*dst.Size+i] = 1
	}
}

// unexplained is sqrt(1 - skew^2) for each skew.
func unexplained(skews []float64) []float64 {
	z := make([]float64, len(skews))
	for i, r := range skews {
		z[i] = math.Sqrt(1 - r*r)
	}
	return z
}

func (m *Matrix) fillOneVol(skews []float64) {
	z := unexplained(skews)
	for i, ri := range skews {
		row := m.Row(i)
		for j, rj := range skews {
			row[j] = ri*rj + z[i]*z[j]*row[j]
		}
		row[m.Rates] = ri
	}
}

func (m *Matrix) fillCross(b Block, times, skews []float64) {
	n, z := m.Rates, unexplained(skews)
	for i, ri := range skews {
		rate, cross, vol := m.Row(i)[:n], m.Row(i)[n:], m.Row(n + i)[n:]
		switch b.Form.Name {
		case Implied:
			for j, rj := range skews {
				cross[j] = rate[j] * rj
				vol[j] = ri*rj*rate[j] + z[i]*z[j]*vol[j]
			}
		case Lesniewski:
			for j, t := range times {
				cross[j] = ri * math.Exp(-b.Values[0]*math.Abs(times[i]-t))
			}
		case Rebonato:
			for j, t := range times {
				fall := b.Values[0]*max(times[i]-t, 0) + b.Values[1]*max(t-times[i], 0)
				cross[j] = math.Copysign(math.Sqrt(math.Abs(ri*skews[j])), ri) * math.Exp(-fall)
			}
		default:
			clear(cross)
		}
	}
}

// Range describes the entries of one block.
type Range struct{ Min, Mean, Max float64 }

// Range covers the forwards that have yet to reset, and leaves out a diagonal of ones.
func (m *Matrix) Range(role Role) Range {
	r, count := Range{Min: 1, Max: -1}, 0
	for i := 1; i < m.Rates; i++ {
		entries := m.Row(i)[1:i]
		switch role {
		case Vol:
			entries = m.Row(m.VolIndex(i))[m.VolIndex(1):m.VolIndex(i)]
		case Cross:
			entries = m.Row(i)[m.VolIndex(1):]
		}
		for _, v := range entries {
			r.Mean += v
			if v < r.Min {
				r.Min = v
			}
			if v > r.Max {
				r.Max = v
			}
		}
		count += len(entries)
	}
	if count == 0 {
		return Range{1, 1, 1}
	}
	r.Mean /= float64(count)
	return r
}
