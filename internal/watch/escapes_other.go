//go:build !windows

package watch

import "os"

// enableEscapes has nothing to do where terminals always obey escape sequences.
func enableEscapes(*os.File) {}
