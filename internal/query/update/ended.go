package update

import (
	"bytes"

	"github.com/volstream/volstream/events"
)

// An answer shows a market between two updates, so none of its events may say that more follow.

// EndedSmiles returns smiles that are not partial, and leaves the given ones unchanged.
func EndedSmiles(smiles []*events.Smile) []*events.Smile {
	ended := make([]*events.Smile, len(smiles))
	for i, smile := range smiles {
		if smile.Partial {
			smile = new(*smile)
			smile.Partial = false
		}
		ended[i] = smile
	}
	return ended
}

// EndedForwards does the same for forwards, which may be nil.
func EndedForwards(forwards *events.Forwards) *events.Forwards {
	if forwards != nil && forwards.Partial {
		forwards = new(*forwards)
		forwards.Partial = false
	}
	return forwards
}

// EndedJSON does the same for encoded smiles or forwards.
func EndedJSON(body []byte) []byte {
	return bytes.ReplaceAll(body, append([]byte{','}, partialField...), nil)
}
