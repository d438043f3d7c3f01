package files

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
)

// ticksOfCube returns, as JSON Lines, the ticks with which an exported cube rebuilds its surface.
func ticksOfCube(place Place, text io.Reader) (*bufio.Reader, error) {
	const version, maxBytes = 1, 64 << 20
	var cube struct {
		Version int
		Ticks   []json.RawMessage
	}
	if err := json.NewDecoder(io.LimitReader(text, maxBytes)).Decode(&cube); err != nil {
		return nil, place.Errorf("the exported cube is damaged, or larger than the limit of %d MiB: %w", maxBytes>>20, err)
	}
	if cube.Version != version {
		return nil, place.Errorf("this exported cube has version %d, and this release reads version %d", cube.Version, version)
	}
	var lines bytes.Buffer
	for _, tick := range cube.Ticks {
		_ = json.Compact(&lines, tick) // It has just been decoded.
		lines.WriteByte('\n')
	}
	return bufio.NewReader(&lines), nil
}
