package watch

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/term"

	"github.com/volstream/volstream/events"
)

const (
	redrawEvery = 250 * time.Millisecond

	// The view has a screen of its own, with no cursor and no wrapping.
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"
	home        = "\x1b[H"
	clearLine   = "\x1b[2K"
	clearBelow  = "\x1b[J"
)

// View draws a live view on a terminal until the user quits or ctx ends. An empty market means
// all, one at a time. Without a terminal to read keys from, it only draws.
func View(ctx context.Context, conn *nats.Conn, keyboard, screen *os.File, market string) (err error) {
	in, err := subscribe(conn, subjects(market, append(stateKinds(), events.KindAlert)...))
	if err != nil {
		return err
	}
	defer in.close()
	// A log line would tear the view, which shows the state of the connection itself.
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	source := newFollower(conn, market)
	go source.run(ctx, in)

	keys := make(chan string)
	if cooked, rawErr := term.MakeRaw(int(keyboard.Fd())); rawErr == nil {
		defer func() { err = errors.Join(err, term.Restore(int(keyboard.Fd()), cooked)) }()
		go readKeys(ctx, keyboard, keys)
	}
	enableEscapes(screen)
	_, _ = screen.WriteString(enterScreen) // a broken terminal also fails the first frame
	defer func() { _, _ = screen.WriteString(leaveScreen) }()

	view := &view{store: &source.store, market: market, colour: os.Getenv("NO_COLOR") == ""}
	redraw := time.NewTicker(redrawEvery)
	defer redraw.Stop()
	for shown := ""; ; {
		view.connected, view.partial = conn.IsConnected(), source.partial.Load()
		if view.width, view.height, _ = term.GetSize(int(screen.Fd())); view.width <= 0 || view.height <= 0 {
			view.width, view.height = 80, 24
		}
		if frame := strings.Join(view.frame(time.Now()), "\r\n"+clearLine); frame != shown {
			shown = frame
			if _, err := screen.WriteString(home + clearLine + frame + clearBelow); err != nil {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-redraw.C:
		case key := <-keys:
			if !view.press(key) {
				return nil
			}
		}
	}
}

var arrows = strings.NewReplacer(
	"\x1b[A", "k", "\x1b[B", "j", "\x1b[C", "l", "\x1b[D", "h",
	"\x1bOA", "k", "\x1bOB", "j", "\x1bOC", "l", "\x1bOD", "h")

// readKeys sends the arrow keys as h, j, k and l.
func readKeys(ctx context.Context, keyboard io.Reader, keys chan<- string) {
	buffer := make([]byte, 256)
	for {
		n, err := keyboard.Read(buffer)
		if err != nil {
			return
		}
		// What follows an escape that is left is some other special key.
		typed, _, _ := strings.Cut(arrows.Replace(string(buffer[:n])), "\x1b")
		for _, key := range typed {
			select {
			case keys <- string(key):
			case <-ctx.Done():
				return
			}
		}
	}
}
