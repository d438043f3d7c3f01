package export

import (
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
)

func TestAnLMMOfCapsAloneClaimsNoErrorOnSwaptions(t *testing.T) {
	var text strings.Builder
	writeLMM(&text, &events.LMM{Fit: events.LMMFit{Caplets: &events.LMMErrors{Quotes: 12}}})
	if !strings.Contains(text.String(), "unknown for swaptions") || strings.Contains(text.String(), "0 swaptions") {
		t.Error(&text)
	}
}
