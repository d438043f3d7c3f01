package tick

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/period"
)

const (
	maxReason       = 1000
	maxCommandBytes = 8 << 10
)

// DecodeCommand reads the body of a command, which may leave out its kind. The command is never nil, and
// with an error holds as much as could be read.
func DecodeCommand(body []byte) (*events.Command, error) {
	command := new(events.Command)
	if len(body) > maxCommandBytes {
		return command, fmt.Errorf("the command has %d bytes, above the limit of %d", len(body), maxCommandBytes)
	}
	if err := codec.DecodeStrictly(body, command); err != nil {
		return command, explainDecoding(err)
	}
	return command, nil
}

// CheckCommand checks a command on its own, and returns the node that it names, if its action takes one.
func CheckCommand(subject string, c *events.Command) (node period.Node, err error) {
	market := strings.TrimPrefix(subject, "vol.command.")
	switch {
	case strings.Contains(market, "."):
		return node, fmt.Errorf("a command belongs on the subject vol.command.<market>, not %.200s", subject)
	case cmp.Or(c.Kind, events.KindCommand) != events.KindCommand:
		return node, fmt.Errorf(`kind must be "command" on this subject, not %.20q`, c.Kind)
	case max(len(c.ID), len(c.User), len(c.Source), len(c.Name)) > MaxLabel:
		return node, fmt.Errorf("id, user, source and name may each have %d bytes at most", MaxLabel)
	case len(c.Reason) > maxReason:
		return node, fmt.Errorf("reason has %d bytes, above the limit of %d", len(c.Reason), maxReason)
	}
	if err := checkMarket(market, c.Market); err != nil {
		return node, err
	}
	switch c.Action {
	case events.ActionPin:
		if err := checkPin(&c.PinTerms); err != nil {
			return node, err
		}
		return period.ParseNode(c.Expiry, c.Tenor)
	case events.ActionUnpin, events.ActionRemoveNode:
		return period.ParseNode(c.Expiry, c.Tenor)
	case events.ActionAccept, events.ActionDismiss:
		if c.Suspect == "" {
			return node, fmt.Errorf("%s needs suspect: the id of one in the market's screen", c.Action)
		}
		return node, nil
	case events.ActionSnapshot:
		return node, CheckSnapshotName(c.Name)
	case events.ActionMute, events.ActionUnmute, events.ActionRemoveMarket:
		return node, nil
	}
	return node, fmt.Errorf(
		"action must be pin, unpin, accept, dismiss, mute, unmute, remove_node, remove_market or snapshot, not %.20q", c.Action)
}

// CheckSnapshotName refuses a name that would not be safe in routes and file names.
func CheckSnapshotName(name string) error {
	unsafe := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r)
	}
	if name == "" || len(name) > MaxMarketName || name[0] == '.' || strings.ContainsFunc(name, unsafe) {
		return fmt.Errorf("the snapshot's name %.80q must be 1 to %d letters, digits, hyphens, underscores or inner dots",
			name, MaxMarketName)
	}
	return nil
}

func checkPin(t *events.PinTerms) error {
	switch {
	case t.ATM != nil && t.Spread == nil && t.Params == nil:
		return normalVol.check(*t.ATM)
	case t.Spread != nil && t.ATM == nil && t.Params == nil:
		return normalSpread.check(*t.Spread)
	case t.Params == nil || t.ATM != nil || t.Spread != nil:
		return errors.New("a pin needs exactly one of atm, spread and params")
	case !(t.Params.Alpha > 0 && t.Params.Nu >= 0 && math.Abs(t.Params.Rho) < 1):
		return errors.New("params need an alpha above 0, a rho between -1 and 1, and a nu of at least 0")
	}
	return nil
}
