package bus

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// ServerOptions describe the embedded server.
type ServerOptions struct {
	// Listen is HOST:PORT. Port 0 picks a free one.
	Listen string
	Dir    string
	// SyncAlways syncs every message to disk before it is acknowledged.
	SyncAlways bool
	// Access is what the server demands of its clients.
	Access Access
	// FeedPassword adds the user "feed", who may only publish ticks. It does not go with Access.Token.
	FeedPassword string
}

// Server is a JetStream server inside this process.
type Server struct {
	server *server.Server
	lock   *flock.Flock
	access Access
	url    string
}

// StartServer returns once the server has loaded its data and accepts clients.
func StartServer(o ServerOptions) (*Server, error) {
	options, err := o.natsOptions()
	if err != nil {
		return nil, err
	}
	lock, err := lockFolder(o.Dir)
	if err != nil {
		return nil, err
	}
	inner, err := server.NewServer(options)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("embedded NATS server: %w", err), lock.Unlock())
	}
	s := &Server{server: inner, lock: lock, access: o.Access}
	log := serverLog{fatal: make(chan string, 1)}
	inner.SetLogger(log, false, false)
	inner.Start()
	for !inner.ReadyForConnections(50 * time.Millisecond) {
		select {
		case cause := <-log.fatal:
			s.Close()
			return nil, fmt.Errorf("embedded NATS server: %s (see --nats-listen and --data, or use a running server with --nats)", cause)
		default:
		}
	}
	s.url = "nats://" + inner.Addr().String()
	if options.TLSConfig != nil {
		s.url = "tls://" + inner.Addr().String()
	}
	return s, nil
}

func (o ServerOptions) natsOptions() (*server.Options, error) {
	host, portText, err := net.SplitHostPort(o.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("--nats-listen %q: write it as HOST:PORT", o.Listen)
	}
	options := &server.Options{
		ServerName: "volstream", Host: host, Port: int(port), NoSigs: true,
		JetStream: true, StoreDir: o.Dir, SyncAlways: o.SyncAlways, SyncInterval: 10 * time.Second,
		Username: o.Access.User, Password: o.Access.Password, Authorization: o.Access.Token,
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if o.Access.NKeyFile != "" {
		var client nats.Options
		option, err := nats.NkeyOptionFromSeed(o.Access.NKeyFile)
		if err == nil {
			err = option(&client)
		}
		if err != nil {
			return nil, fmt.Errorf("--nats-nkey %s: %w", o.Access.NKeyFile, err)
		}
		options.Nkeys = []*server.NkeyUser{{Nkey: client.Nkey}}
	}
	if o.FeedPassword != "" {
		addFeedUser(options, o.FeedPassword)
	}
	if options.TLSConfig, err = o.Access.serverTLS(); err != nil {
		return nil, err
	}
	return options, nil
}

// lockFolder takes a lock that the system releases however the process ends.
func lockFolder(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("--data: lock %s: %w", dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("the data folder %s is in use by another volstream: stop that one, join it with --nats, or choose another --data", dir)
	}
	return lock, nil
}

// URL is the address that the server really bound.
func (s *Server) URL() string { return s.url }

// Connect opens a connection that bypasses the network.
func (s *Server) Connect(name string) (*nats.Conn, error) {
	access := s.access
	access.CAFile, access.CertFile, access.KeyFile = "", "", ""
	// The write deadline would cost a timer for every write, and this peer cannot be cut off.
	return Connect("", name, access, nats.InProcessServer(s.server), nats.FlusherTimeout(0))
}

// Close stops the server, with its data on disk, and frees the folder.
func (s *Server) Close() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
	_ = s.lock.Unlock() // The end of the process frees it too.
}

// serverLog passes the server's log to slog, and its first fatal error to StartServer.
type serverLog struct{ fatal chan string }

func (serverLog) Noticef(format string, v ...any) { slog.Debug("nats: " + fmt.Sprintf(format, v...)) }
func (serverLog) Warnf(format string, v ...any)   { slog.Warn("nats: " + fmt.Sprintf(format, v...)) }
func (serverLog) Errorf(format string, v ...any)  { slog.Error("nats: " + fmt.Sprintf(format, v...)) }
func (serverLog) Debugf(string, ...any)           {}
func (serverLog) Tracef(string, ...any)           {}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
