package testenv

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// NATS starts a JetStream server on a free loopback port, for the length of the test. Each change
// may alter its options first.
func NATS(tb testing.TB, changes ...func(*server.Options)) *server.Server {
	tb.Helper()
	options := &server.Options{
		Host:      "127.0.0.1",
		Port:      server.RANDOM_PORT,
		JetStream: true,
		StoreDir:  tb.TempDir(),
		NoLog:     true,
		NoSigs:    true,
	}
	for _, change := range changes {
		change(options)
	}
	srv, err := server.NewServer(options)
	if err != nil {
		tb.Fatal(err)
	}
	srv.Start()
	tb.Cleanup(func() {
		srv.Shutdown()
		srv.WaitForShutdown()
	})
	if !srv.ReadyForConnections(time.Minute) {
		tb.Fatal("the NATS server did not start")
	}
	return srv
}

// Connect opens a plain connection to url, for the length of the test.
func Connect(tb testing.TB, url string, options ...nats.Option) *nats.Conn {
	tb.Helper()
	conn, err := nats.Connect(url, append([]nats.Option{nats.Timeout(30 * time.Second)}, options...)...)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(conn.Close)
	return conn
}

// NATSRelease returns the program of a released NATS server, which "make test-nats" builds.
func NATSRelease(tb testing.TB, version string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), ".tools", "nats-server-"+version)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "NATS "+version+" in .tools: run make test-nats")
	}
	return path
}
