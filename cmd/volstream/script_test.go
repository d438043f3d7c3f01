package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/volstream/volstream/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"volstream": main})
}

// TestScripts runs the command as a user would. $SAMPLES is the samples folder.
func TestScripts(t *testing.T) {
	samples := filepath.Join(testenv.Root(t), "samples")
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("SAMPLES", samples)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "nats" starts a server, which later commands use.
			"nats": func(ts *testscript.TestScript, _ bool, _ []string) {
				ts.Setenv("VOLSTREAM_NATS", testenv.NATS(t).ClientURL())
			},
			// "publish SUBJECT BODY" sends a plain NATS message, and waits until it is stored.
			"publish": func(ts *testscript.TestScript, _ bool, args []string) {
				_, err := testenv.Connect(t, ts.Getenv("VOLSTREAM_NATS")).Request(args[0], []byte(args[1]), scriptPatience)
				ts.Check(err)
			},
			"await": awaitLines,
		},
	})
}

const scriptPatience = time.Minute

// awaitLines is "await FILE COUNT": it waits until the file has so many lines.
func awaitLines(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[1])
	ts.Check(err)
	for deadline := time.Now().Add(scriptPatience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if text, err := os.ReadFile(ts.MkAbs(args[0])); err == nil && strings.Count(string(text), "\n") >= want {
			return
		}
	}
	ts.Fatalf("%s never had %d lines", args[0], want)
}
