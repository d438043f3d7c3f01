package cube

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

func node(expiry, tenor string) period.Node {
	return period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)}
}

func TestBorrowingRecoversAPowerLaw(t *testing.T) {
	truth := func(n period.Node) smile.Shape {
		e, s := n.Expiry.Years(), n.Tenor.Years()
		return smile.Shape{Beta: 0.5, Rho: 0.1*math.Log(e) - 0.05*math.Log(s), Nu: 0.6 * math.Pow(e, -0.4) * math.Pow(s, -0.1)}
	}
	donors := NewDonors([]period.Node{node("10Y", "30Y"), node("1Y", "2Y"), node("1Y", "20Y"), node("10Y", "1Y")})
	target := node("3Y", "7Y")
	got, want := Borrow(target, donors.Shares(target), truth), truth(target)
	if !(math.Abs(got.Beta-want.Beta)+math.Abs(got.Rho-want.Rho)+math.Abs(got.Nu-want.Nu) <= 1e-12) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAShortExpiryLendsATamerNuToALongOne(t *testing.T) {
	donors := NewDonors([]period.Node{node("1M", "5Y")})
	steep := func(period.Node) smile.Shape { return smile.Shape{Nu: 2} }
	for expiry, want := range map[string]float64{"1W": 2, "3M": 2, "8Y": 0.5} {
		target := node(expiry, "5Y")
		if got := Borrow(target, donors.Shares(target), steep).Nu; !(math.Abs(got-want) <= 1e-12) {
			t.Errorf("%s: nu %v, want %v", expiry, got, want)
		}
	}
}

func TestSharesAddUpToOne(t *testing.T) {
	months := rapid.IntRange(1, 360)
	anyNode := rapid.Custom(func(t *rapid.T) period.Node {
		return period.Node{Expiry: period.Period{Months: months.Draw(t, "expiry")}, Tenor: period.Period{Months: months.Draw(t, "tenor")}}
	})
	rapid.Check(t, func(t *rapid.T) {
		donors := NewDonors(rapid.SliceOfNDistinct(anyNode, 1, 30, rapid.ID).Draw(t, "donors"))
		sum := 0.0
		for _, share := range donors.Shares(anyNode.Draw(t, "borrower")) {
			if !(share.Weight > 0) {
				t.Fatalf("weight %v", share.Weight)
			}
			sum += share.Weight
		}
		if !(math.Abs(sum-1) <= 1e-12) {
			t.Fatalf("weights add up to %v", sum)
		}
	})
}
