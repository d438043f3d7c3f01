package export

import (
	"fmt"
	"math"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
)

var statuses = []events.Status{events.StatusOK, events.StatusDegraded, events.StatusBorrowed, events.StatusHeld}

// tally sums up a set of smiles. Its error is over the nodes that were fitted to their own strikes:
// a borrowed smile matches its one quote exactly, which would flatter the figure.
type tally struct {
	smiles   int
	byStatus map[events.Status]int
	quotes   int
	squares  float64
	worst    *events.Smile
}

func tallyOf(smiles []*events.Smile) tally {
	t := tally{smiles: len(smiles), byStatus: map[events.Status]int{}}
	for _, smile := range smiles {
		t.byStatus[smile.Status]++
		count := fittedQuotes(smile)
		if count < 2 || smile.Status != events.StatusOK && smile.Status != events.StatusDegraded {
			continue
		}
		t.quotes += count
		t.squares += float64(count) * smile.Fit.RMS * smile.Fit.RMS
		if t.worst == nil || smile.Fit.MaxError > t.worst.Fit.MaxError {
			t.worst = smile
		}
	}
	return t
}

func (t tally) rms() float64 { return math.Sqrt(t.squares / float64(t.quotes)) }

func (t tally) String() string {
	var counts []string
	for _, status := range statuses {
		if count := t.byStatus[status]; count > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", count, status))
		}
	}
	text := fmt.Sprintf("%s: %s.", datum.Counted(t.smiles, "smile"), strings.Join(counts, ", "))
	if t.worst == nil {
		return text
	}
	return text + fmt.Sprintf(" Error over %d fitted quotes: %.2f bp RMS, at most %.2f bp (%s).",
		t.quotes, t.rms()*bp, t.worst.Fit.MaxError*bp, nodeOf(t.worst))
}
