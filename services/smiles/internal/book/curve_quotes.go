package book

import "github.com/volstream/volstream/model/curve"

// CurveQuotes returns what today's curves were bootstrapped from. The caller must not change them.
func (b *Book) CurveQuotes() (projection, discount *curve.Quotes, further []*curve.Quotes) {
	today := b.Today()
	for _, held := range b.curves.Further {
		further = append(further, held.quotes(today))
	}
	return b.curves.Projection.quotes(today), b.curves.Discount.quotes(today), further
}
