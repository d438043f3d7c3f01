package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/volstream/volstream/internal/testenv/smilecube"
	"github.com/volstream/volstream/model/smile"
)

//go:embed quantlib/sabr.cpp
var driverSource []byte

// The default model's beta and shift, which the peer is given too.
const peerBeta, peerShift = 0.5, 0.03

// quantLib is the compiled driver of QuantLib's SABRInterpolation.
type quantLib struct{ path string }

func lazyQuantLib() func() (*quantLib, error) { return sync.OnceValues(buildQuantLib) }

// buildQuantLib compiles the driver, and keeps it in the user's cache folder for the next run.
func buildQuantLib() (*quantLib, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(cache, "volstream", fmt.Sprintf("quantlib-sabr-%.6x", sha256.Sum256(driverSource)))
	if _, err := os.Stat(path); err == nil {
		return &quantLib{path}, nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	partial := fmt.Sprintf("%s.%d", path, os.Getpid())
	compile := exec.Command(cmp.Or(os.Getenv("CXX"), "g++"), "-std=c++17", "-O3", "-DNDEBUG", "-x", "c++", "-", "-o", partial, "-lQuantLib")
	compile.Stdin = bytes.NewReader(driverSource)
	if output, err := compile.CombinedOutput(); err != nil {
		cause, _, _ := strings.Cut(cmp.Or(string(output), err.Error()), "\n")
		return nil, fmt.Errorf("QuantLib is missing, or its driver does not build (on Debian: apt install g++ libquantlib0-dev): %s", cause)
	}
	return &quantLib{path}, os.Rename(partial, path)
}

// sharedQuotes keeps the quotes that both libraries weigh alike: QuantLib refuses a strike below minus
// the shift, and volstream fades out one that is near it.
func sharedQuotes(smiles []smilecube.Smile) []smilecube.Smile {
	smiles = slices.Clone(smiles)
	const fadeWidth = 0.005 // above minus the shift, within which our fit gives a quote less weight
	for i := range smiles {
		s := &smiles[i]
		s.Quotes = slices.DeleteFunc(slices.Clone(s.Quotes), func(q smile.Quote) bool {
			return s.Forward+q.Offset+peerShift < fadeWidth
		})
	}
	return smiles
}

// time does what timeFits does, on smiles that have been through sharedQuotes.
func (q *quantLib) time(smiles []smilecube.Smile, passes int) (t timing, err error) {
	var in, complaint bytes.Buffer
	fmt.Fprintln(&in, passes, quoteMove, peerBeta, peerShift, len(smiles))
	for _, s := range smiles {
		fmt.Fprintln(&in, s.Forward, s.Years, len(s.Quotes))
		for _, quote := range s.Quotes {
			fmt.Fprintln(&in, quote.Offset, quote.Vol)
		}
	}
	driver := exec.Command(q.path)
	driver.Stdin, driver.Stderr = &in, &complaint
	output, err := driver.Output()
	if err != nil {
		return t, fmt.Errorf("%s: %w: %s", q.path, err, bytes.TrimSpace(complaint.Bytes()))
	}
	t.errors = make([]float64, len(smiles))
	fields := []any{&t.cold, &t.warm}
	for i := range t.errors {
		fields = append(fields, &t.errors[i])
	}
	if _, err := fmt.Fscan(bytes.NewReader(output), fields...); err != nil {
		return t, fmt.Errorf("reading the output of %s: %w", q.path, err)
	}
	return t, nil
}
