package client

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/valuation"
)

// MarketOf gathers what valuation.Value needs from one market's newest event of each subject: its forwards and
// its smiles, and any lmm, caplets, convexity and spreadvols. It ignores other kinds, and takes no nil event.
// It does not judge the fits: check the events' Status.
func MarketOf(batch ...events.Event) (valuation.Market, error) {
	market, err := codec.ValuationMarket(batch...)
	if market.Model != nil {
		market.Model = market.Model.Clone()
	}
	return market, err
}
