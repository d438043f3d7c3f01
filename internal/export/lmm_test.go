package export

import (
	"bytes"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
)

func TestAnLMMOfCapsAloneClaimsNoErrorOnSwaptions(t *testing.T) {
	var text bytes.Buffer
	writeLMM(&text, &events.LMM{Fit: events.LMMFit{Caplets: &events.LMMErrors{Quotes: 12}}})
	if !strings.Contains(text.String(), "unknown for swaptions") || strings.Contains(text.String(), "0 swaptions") {
		t.Error(&text)
	}
}
