package smiles

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// keptCommands is how many ids are remembered.
const keptCommands = 256

var errOutsideModel = errors.New("the model cannot hold the node there")

// obey carries out a command, and publishes its effects and then its audit.
func (c *core) obey(in *services.Input) {
	command, err := tick.DecodeCommand(in.Body)
	if decoded, ok := in.Event.(*events.Command); ok && in.Body == nil {
		*command, err = *decoded, nil
	}
	var key period.Node
	if err == nil {
		key, err = tick.CheckCommand(in.Subject, command)
	}
	if err == nil && command.ID != "" && slices.Contains(c.commands, command.ID) {
		return
	}
	command.Kind, command.Market = events.KindCommand, c.market
	if command.Time.IsZero() {
		command.Time = in.Stored.UTC()
	}
	audit := &events.Audit{Kind: events.KindAudit, Market: c.market, Time: command.Time, Seq: in.Seq, Command: *command}
	switch clock := c.book.Clock(); {
	case err != nil:
	case clock.UnixNano() == 0:
		err = fmt.Errorf("%w tick yet", book.ErrAbsent)
	default:
		audit.Clock = clock
		audit.Summary, err = c.carryOut(command, key, in.Seq)
	}
	if err != nil {
		audit.Summary, audit.Refusal = "", refusal(err)
	} else {
		c.commands = append(c.commands[max(len(c.commands)+1-keptCommands, 0):], command.ID)
		c.instruments.Follow(in.Seq)
		c.findTimedPins()
		c.publishWhole()
	}
	c.pending = append(c.pending, audit)
}

func refusal(err error) *events.Refusal {
	code := events.CodeBadQuery
	switch {
	case errors.Is(err, book.ErrAbsent):
		code = events.CodeNoData
	case errors.Is(err, errOutsideModel):
		code = events.CodeOutsideModel
	}
	return &events.Refusal{Code: code, Reason: err.Error()}
}

// carryOut returns what the command did, which means nothing if it also returns an error.
func (c *core) carryOut(command *events.Command, key period.Node, seq uint64) (string, error) {
	switch action := command.Action; action {
	case events.ActionPin:
		return c.pin(command, key, seq)
	case events.ActionUnpin:
		return fmt.Sprintf("%s is marked to the market again", key), c.book.Unpin(key, seq)
	case events.ActionAccept, events.ActionDismiss:
		suspect, err := c.resolve(command.Suspect, action == events.ActionAccept, seq)
		return fmt.Sprintf("%sed %s, of which the screen said: %s", action, suspectName(suspect), suspect.Reason), err
	case events.ActionMute, events.ActionUnmute:
		return fmt.Sprintf("source %q is %sd", command.Source, action), c.mute(command.Source, action == events.ActionMute, seq)
	case events.ActionRemoveNode:
		return fmt.Sprintf("%s is removed", key), c.book.RemoveNode(key, seq)
	case events.ActionRemoveMarket:
		return fmt.Sprintf("the market is removed, with its %d nodes", c.removeMarket(seq)), nil
	default:
		return fmt.Sprintf("the market is kept as the snapshot %s", command.Name), nil
	}
}

func suspectName(s events.Suspect) string {
	if s.Instrument != "" {
		return "a quote on the " + s.Instrument
	}
	if s.Type == events.SuspectCurve {
		return "the curve's " + s.Tenor + " point"
	}
	return fmt.Sprintf("a %s on %sx%s", s.Type, s.Expiry, s.Tenor)
}

func (c *core) pin(command *events.Command, key period.Node, seq uint64) (string, error) {
	if until := command.Until; !until.IsZero() && !until.After(c.book.Clock()) {
		return "", fmt.Errorf("until is %s, which the market's clock has passed", until.Format(time.RFC3339))
	}
	c.refitAll()
	n := c.nodes[key]
	if n != nil {
		c.refitOutdated(n)
	}
	if n == nil || !n.hasFit {
		return "", fmt.Errorf("%w smile at %s to pin", book.ErrAbsent, key)
	}
	pin := &events.Pin{
		Expiry: n.expiry, Tenor: n.tenor, PinTerms: command.PinTerms, Since: command.Time, User: command.User, Reason: command.Reason,
	}
	market := n.fit.ATM * c.book.Level(n.quoted, &n.view).Scale
	pinned, err := pinnedSmile(smileOf(&n.fit), market, pin)
	var atm float64
	if err == nil {
		atm, err = pinned.NormalVol(pinned.Forward)
	}
	if err == nil {
		err = tick.CheckImplied(atm)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w", errOutsideModel, err)
	}
	how := "at an ATM vol of"
	switch {
	case pin.Spread != nil:
		how = fmt.Sprintf("%+.2f bp from the market, now at", *pin.Spread/bp)
	case pin.Params != nil:
		how = "at parameters that give an ATM vol of"
	}
	summary := fmt.Sprintf("%s is pinned %s %.2f bp; the market's is %.2f bp", key, how, atm/bp, market/bp)
	return summary, c.book.Pin(key, pin, seq)
}

// removeMarket publishes a tombstone for every node, forgets them all, and returns their number.
func (c *core) removeMarket(seq uint64) (count int) {
	c.publishWhole()
	stamp := book.Stamp{Time: c.book.Clock().UnixNano(), Seq: seq}
	first := len(c.pending)
	for _, quoted := range c.book.Nodes() {
		if n := c.nodes[quoted.Key]; n != nil && n.latest != nil {
			n.stamp = n.stamp.Join(stamp)
			c.pending = append(c.pending, c.tombstone(n, "the market was removed"))
			count++
		}
	}
	joinAsUpdate(c.pending[first:])
	c.withdrawInstruments(stamp)
	clear(c.waiting)
	c.gate = gate{}
	c.updateNotice()
	c.pending = append(c.pending, &events.Screen{
		Kind: events.KindScreen, Market: c.market, Time: stamp.UTC(), Seq: seq, Closes: c.book.Closes(), Removed: true,
		Suspects: []events.Suspect{}, Sources: []events.Source{}, Pins: []events.Pin{}, Trades: []events.Trade{},
	})
	c.clear()
	return count
}

func (c *core) findTimedPins() {
	c.timedPins = slices.DeleteFunc(c.book.Pins(), func(p events.Pin) bool { return p.Until.IsZero() })
}

// endPins lets go of the pins whose time is up, by the market's clock or by the wall clock. A pin moves
// nothing but its own node, so the moment at which this is noticed changes no other mark.
func (c *core) endPins(wall time.Time) {
	for i := 0; i < len(c.timedPins); i++ {
		pin := c.timedPins[i]
		if pin.Until.After(c.book.Clock()) && (pin.Until.After(wall) || !pin.Until.After(pin.Since)) {
			continue
		}
		key, err := period.ParseNode(pin.Expiry, pin.Tenor)
		if cmp.Or(err, c.book.Unpin(key, c.book.Stamp().Seq)) != nil {
			continue
		}
		c.publishWhole()
		// Nothing in the audit depends on that moment either, so a replay gives the same one.
		c.pending = append(c.pending, &events.Audit{
			Kind: events.KindAudit, Market: c.market, Time: pin.Until,
			Summary: fmt.Sprintf("%s is marked to the market again", key),
			Command: events.Command{
				Kind: events.KindCommand, Market: c.market, Time: pin.Until, User: "volstream", Reason: "the pin's time is up",
				Action: events.ActionUnpin, Expiry: pin.Expiry, Tenor: pin.Tenor,
			},
		})
		c.findTimedPins()
		i = -1
	}
}
