package watch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/latest"
)

// Styles are the parameters of the terminal's "select graphic rendition".
const (
	plain   = ""
	bold    = "1"
	dim     = "2"
	reverse = "7"
	red     = "31"
	green   = "32"
	yellow  = "33"
)

const (
	bp = 1e4
	// With no smile for this long the data is old, and with a clock this far back it is delayed.
	old    = time.Minute
	behind = 5 * time.Minute
	// leastNews is how many lines the cube must leave to suspects, alerts and rejects, if there are any.
	leastNews = 3
)

// view lays out a store as lines of text.
type view struct {
	store              *latest.Store
	width, height      int
	colour             bool
	connected, partial bool

	market      string
	measure     int // an index of measures
	row, column int // the first expiry and tenor shown
}

// press says whether to go on.
func (v *view) press(key string) bool {
	const interrupt = "\x03"
	switch key {
	case "q", "Q", interrupt:
		return false
	case "\t", "]", " ":
		v.measure = (v.measure + 1) % len(measures)
	case "[":
		v.measure = (v.measure + len(measures) - 1) % len(measures)
	case "j":
		v.row++
	case "k":
		v.row--
	case "l":
		v.column++
	case "h":
		v.column--
	case "m":
		if markets := v.store.Markets(); len(markets) > 0 {
			at := slices.IndexFunc(markets, func(m *latest.Market) bool { return m.Name == v.market })
			v.market = markets[(at+1)%len(markets)].Name
		}
	default:
		if at := int(key[0]) - '1'; 0 <= at && at < len(measures) {
			v.measure = at
		}
	}
	return true
}

// piece is text in one style.
type piece struct{ style, text string }

// line joins pieces and cuts them to the width. Control characters become spaces, so that a
// reject's text cannot command the terminal.
func (v *view) line(pieces ...piece) string {
	var out strings.Builder
	room := v.width
	for _, p := range pieces {
		runes := []rune(p.text)
		if len(runes) > room {
			runes = append(runes[:max(room-1, 0)], '…')[:room]
		}
		room -= len(runes)
		for i, r := range runes {
			if !unicode.IsPrint(r) {
				runes[i] = ' '
			}
		}
		if p.style == plain || !v.colour && p.style != reverse {
			out.WriteString(string(runes))
		} else {
			fmt.Fprintf(&out, "\x1b[%sm%s\x1b[m", p.style, string(runes))
		}
	}
	return out.String()
}

// frame is the whole screen: at most height lines.
func (v *view) frame(now time.Time) []string {
	if markets := v.store.Markets(); v.market == "" {
		if at := slices.IndexFunc(markets, func(m *latest.Market) bool { return m.Newest(events.KindSmile) != nil }); at >= 0 {
			v.market = markets[at].Name
		} else if len(markets) > 0 {
			defer func() { v.market = "" }()
			v.market = markets[0].Name
		}
	}
	market := v.store.Market(v.market)
	lines := []string{v.header(market, now)}
	if v.partial {
		lines = append(lines, v.line(piece{yellow, "JetStream cannot be read, so only the events since the start are shown."}))
	}
	footer := []string{v.line(piece{dim, legend}), v.line(piece{dim, "q quit  tab measure  arrows scroll  m market"})}
	if market == nil {
		lines = append(lines, "", v.line(piece{plain, "No event of " + cmp.Or(v.market, "any market") + " yet."}))
	} else {
		news := v.news(market)
		lines = append(lines, v.lmm(market), v.tabs(market))
		lines = append(lines, v.cube(market, v.height-len(lines)-len(footer)-min(len(news), leastNews))...)
		lines = append(lines, news...)
	}
	body := make([]string, max(v.height-len(footer), 0))
	copy(body, lines)
	return append(body, footer...)[:v.height]
}

func (v *view) header(market *latest.Market, now time.Time) string {
	state, clock := piece{dim, "waiting"}, ""
	if market != nil && market.Newest(events.KindSmile) != nil {
		at := market.Clock()
		clock = fmt.Sprintf("%s UTC  %d smiles  ", at.UTC().Format(time.DateTime), len(market.Smiles()))
		switch age := now.Sub(market.Newest(events.KindSmile).Stored()); {
		case age > old:
			state = piece{yellow, "old: no update for " + age.Round(time.Second).String()}
		case now.Sub(at) > behind:
			state = piece{yellow, "delayed"}
		default:
			state = piece{green, "live"}
		}
	}
	if stalled(market) {
		state = piece{red, "STALLED"}
	}
	if !v.connected {
		state = piece{red, "DISCONNECTED, reconnecting"}
	}
	return v.line(piece{bold, cmp.Or(v.market, "volstream") + "  "}, piece{plain, clock}, state)
}

// stalled goes by the plain notice that is repeated while a market's marks have stopped.
func stalled(market *latest.Market) bool {
	return market != nil && market.Waiting()[events.TopicStalled] != ""
}

func (v *view) lmm(market *latest.Market) string {
	lmm := latest.As[events.LMM](market.Newest(events.KindLMM))
	if lmm == nil {
		return v.line(piece{dim, "LMM  " + cmp.Or(market.Waiting()["lmm"], "none yet")})
	}
	fit := fmt.Sprintf("  error %.2f bp, ATM %.2f  %s %.1f ms  %s  ",
		lmm.Fit.RMS*bp, lmm.Fit.ATMRMS*bp, lmm.Fit.Start, lmm.Fit.Micros/1000, lmm.Time.UTC().Format(time.TimeOnly))
	status := lmm.Status
	if stalled(market) {
		status = events.StatusHeld
	}
	return v.line(piece{plain, "LMM  "}, piece{statusLooks[status].style, string(status)}, piece{plain, fit}, piece{dim, lmm.Reason})
}

func (v *view) tabs(market *latest.Market) string {
	var pieces []piece
	for i, m := range measures {
		style := dim
		if i == v.measure {
			style = reverse
		}
		pieces = append(pieces, piece{style, " " + m.title + " "})
	}
	if nodes := market.NodesSince(0); v.measure == changeMeasure && len(nodes) > 0 {
		if base := nodes[0].Base; !base.Time.IsZero() {
			pieces = slices.Insert(pieces, changeMeasure+1, piece{plain, " since " + base.Time.UTC().Format("2 Jan 15:04") + " "})
		}
	}
	return v.line(pieces...)
}

// suspects gives each one's ID, which "volstream control" takes.
func (v *view) suspects(market *latest.Market) (lines []string) {
	screen := latest.As[events.Screen](market.Newest(events.KindScreen))
	if screen == nil {
		return nil
	}
	for _, s := range slices.Backward(screen.Suspects) {
		where := cmp.Or(s.Instrument, s.Expiry+"x"+s.Tenor)
		if s.Type == events.SuspectCurve {
			where = "curve"
		}
		since := s.Since.UTC().Format(time.TimeOnly)
		title := fmt.Sprintf(" suspect %s, %s: ", s.ID, where)
		lines = append(lines, v.line(piece{dim, since}, piece{yellow, title}, piece{plain, s.Reason}))
	}
	return lines
}

// news lists what the market waits for, then suspects, open alerts and rejects.
func (v *view) news(market *latest.Market) []string {
	var lines []string
	if stalled(market) {
		lines = append(lines, v.line(piece{red, market.Waiting()[events.TopicStalled]}))
	}
	if waiting := market.Waiting()["smiles"]; waiting != "" {
		lines = append(lines, v.line(piece{yellow, waiting}))
	}
	lines = append(lines, v.suspects(market)...)
	firing, _ := market.Alerts()
	for i, entry := range firing {
		alert := latest.As[events.Alert](entry)
		style := yellow
		if alert.Severity == events.SeverityCritical {
			style = red
		}
		title := fmt.Sprintf(" alert %d/%d %s: ", i+1, len(firing), alert.Rule)
		lines = append(lines, v.line(piece{dim, alert.Since.UTC().Format(time.TimeOnly)}, piece{style, title}, piece{plain, alert.Summary}))
	}
	for _, entry := range market.Rejects() {
		if reject := latest.As[events.Reject](entry); reject != nil && len(lines) < v.height {
			lines = append(lines, v.line(piece{dim, reject.Time.UTC().Format(time.TimeOnly) + " refused: "}, piece{plain, reject.Reason}))
		}
	}
	return lines
}
