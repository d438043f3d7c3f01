package client

import (
	"errors"
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/sabr"
)

// These functions turn events into the types of the library under model/. They need no connection, so
// they also serve events that were read from a file.

// ModelOf rebuilds the SABR-LMM that an lmm event describes, for packages simulate and approximate.
// Its parameters are the caller's to change. It does not judge the fit: check the event's Status.
func ModelOf(event *events.LMM) (*lmm.Model, error) {
	if event == nil {
		return nil, errors.New("there is no lmm event")
	}
	model, err := codec.LMMModel(event)
	if err != nil {
		return nil, fmt.Errorf("the lmm event of market %q: %w", event.Market, err)
	}
	return model.Clone(), nil
}

// SmileOf rebuilds the smile that a smile event describes, which then prices any strike.
func SmileOf(event *events.Smile) (sabr.Smile, error) {
	if event == nil {
		return sabr.Smile{}, errors.New("there is no smile event")
	}
	smile, err := codec.Smile(event)
	if err != nil {
		return sabr.Smile{}, fmt.Errorf("the smile event on %s: %w", event.Subject(), err)
	}
	return smile, nil
}

// CurvesOf rebuilds the curves that a forwards event describes. It fails if the market has none yet.
func CurvesOf(event *events.Forwards) (*curve.Set, error) {
	if event == nil {
		return nil, errors.New("there is no forwards event")
	}
	curves, err := codec.Curves(event)
	if err != nil {
		return nil, fmt.Errorf("the forwards event of market %q: %w", event.Market, err)
	}
	if curves == nil {
		return nil, fmt.Errorf("market %q has no curve yet", event.Market)
	}
	return curves, nil
}
