package bus

import (
	"cmp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
)

// Selection picks messages by the kind and the market in their subjects, vol.<kind>.<market>...
type Selection struct {
	// Market and Kinds pick everything when empty.
	Market string
	Kinds  []events.Kind
}

// Split returns the kind and the market that a subject names. Either may be empty or invalid.
func Split(subject string) (kind events.Kind, market string) {
	second, rest, _ := strings.Cut(strings.TrimPrefix(subject, "vol."), ".")
	market, _, _ = strings.Cut(rest, ".")
	return events.Kind(second), market
}

func (s Selection) hasKind(kind events.Kind) bool {
	return len(s.Kinds) == 0 || slices.Contains(s.Kinds, kind)
}

// filters allow any number of tokens after the market, so that a malformed tick gets its reject.
func (s Selection) filters() []string {
	if s.Market == "" && len(s.Kinds) == 0 {
		return nil
	}
	kinds := s.Kinds
	if len(kinds) == 0 {
		kinds = []events.Kind{"*"}
	}
	var filters []string
	for _, kind := range kinds {
		prefix := "vol." + string(kind) + "." + cmp.Or(s.Market, "*")
		filters = append(filters, prefix, prefix+".>")
	}
	return filters
}
