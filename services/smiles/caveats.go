package smiles

import (
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
)

// The topics of notices about what volstream does not know.
const (
	conventionsTopic = "conventions"
	fieldsTopic      = "fields"
)

// conventionsCaveat says that a market's name shows it to be a real one that has no known conventions. It is
// serious unless all that the name shows is a known currency, as a desk's or a test's may.
func conventionsCaveat(market string) (caveat string, serious bool) {
	word, isKnownCurrency := curve.MarketWord(market)
	const consequence = ", so it runs on plain annual ones and its forwards may be off: set its conventions in the configuration"
	switch {
	case word == "":
		return "", false
	case isKnownCurrency:
		return "the market's name shows " + word + " but no index with known conventions" + consequence, false
	}
	return "the market's name shows " + word + ", which has no known conventions" + consequence, true
}

// addCaveats completes a forwards event, and notes what the smiles on it must say.
func (c *core) addCaveats(forwards *events.Forwards) {
	c.forwardsDoubt = strings.Join(forwards.Caveats, "; ")
	if c.caveat != "" {
		forwards.Caveats = append(forwards.Caveats, c.caveat)
	}
	if c.seriousCaveat {
		c.forwardsDoubt = strings.Join(forwards.Caveats, "; ")
	}
}

// noteConventions publishes the caveat once, and withdraws it once the market has been configured.
func (c *core) noteConventions() {
	if c.told.Conventions != c.caveat && c.forwards != nil {
		c.told.Conventions = c.caveat
		c.pending = append(c.pending, c.newNotice(conventionsTopic, c.caveat))
	}
}

// told is what the notices have said already. It is stored by field name.
type told struct {
	Conventions string
	// Fields are the unknown ones of each sender.
	Fields map[string][]string
}

// A feed that makes up names without end is no longer reported beyond these.
const maxSenders, maxFieldsOfSender = 256, 64

// noteUnknownFields reports the fields of an accepted tick that were passed over, once for each source.
func (c *core) noteUnknownFields(a arrival) {
	sender := "a curve tick"
	if quote, ok := a.event.(*events.QuoteTick); ok {
		sender = "a quote tick"
		if quote.Source != "" {
			sender += fmt.Sprintf(" from %q", quote.Source)
		}
	}
	before, known := c.told.Fields[sender]
	fresh := slices.DeleteFunc(a.unknown, func(name string) bool { return slices.Contains(before, name) })
	if len(fresh) == 0 || len(before) >= maxFieldsOfSender || !known && len(c.told.Fields) >= maxSenders {
		return
	}
	if c.told.Fields == nil {
		c.told.Fields = map[string][]string{}
	}
	c.told.Fields[sender] = append(before, fresh...)
	quoted := make([]string, len(fresh))
	for i, name := range fresh {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	what := "the unknown field " + quoted[0] + ", which is ignored: check that it does"
	if len(fresh) > 1 {
		what = "the unknown fields " + strings.Join(quoted, ", ") + ", which are ignored: check that they do"
	}
	c.pending = append(c.pending, c.newNotice(fieldsTopic, sender+" has "+what+" not change what the numbers mean"))
}
