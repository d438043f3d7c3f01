package watch

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableEscapes has an older console obey escape sequences. Where it cannot, they show as text.
func enableEscapes(screen *os.File) {
	var mode uint32
	if handle := windows.Handle(screen.Fd()); windows.GetConsoleMode(handle, &mode) == nil {
		_ = windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING)
	}
}
