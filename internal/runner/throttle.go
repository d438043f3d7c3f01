package runner

import (
	"context"
	"log/slog"
	"time"
)

const throttleWindow = 10 * time.Second

// throttle logs one message at most a few times in each window, and counts the repeats it holds back.
type throttle struct {
	log     *slog.Logger
	level   slog.Level
	message string
	// burst is how many lines a window allows beyond the first.
	burst int

	opened       time.Time
	logged, held int
	// last holds the attributes of the newest line that was held back.
	last []any
}

func (t *throttle) note(attributes ...any) {
	if time.Since(t.opened) >= throttleWindow {
		t.opened = time.Now()
		t.logged = 0
	}
	if t.logged > t.burst {
		t.held++
		t.last = attributes
		return
	}
	t.logged++
	t.write(attributes)
}

// catchUp logs the newest line that was held back, once its window has passed.
func (t *throttle) catchUp() {
	if time.Since(t.opened) >= throttleWindow {
		t.flush()
	}
}

// flush logs the newest line that was held back.
func (t *throttle) flush() {
	if t.held > 0 {
		t.held--
		t.write(t.last)
	}
}

func (t *throttle) write(attributes []any) {
	if t.held > 0 {
		attributes = append(attributes, "others_not_logged", t.held)
	}
	t.held = 0
	t.last = nil
	t.log.Log(context.Background(), t.level, t.message, attributes...)
}
