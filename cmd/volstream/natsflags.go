package main

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/bus"
)

// natsFlags are the flags of every command that connects to NATS.
type natsFlags struct {
	url     string
	access  bus.Access
	secrets secrets
}

// addNATSFlags is for a client, which by default looks for a local "volstream serve".
func addNATSFlags(cmd *cobra.Command) *natsFlags {
	return newNATSFlags(cmd, nats.DefaultURL, "`URL` of the NATS server, or several with commas")
}

func newNATSFlags(cmd *cobra.Command, defaultURL, usage string) *natsFlags {
	f, flags := new(natsFlags), cmd.Flags()
	flags.StringVar(&f.url, "nats", defaultURL, usage)
	flags.StringVar(&f.access.User, "nats-user", "", "NATS user `name`")
	f.secrets.add(flags, &f.access.Password, "nats-password", "`password` of --nats-user")
	f.secrets.add(flags, &f.access.Token, "nats-token", "NATS `token`")
	flags.StringVar(&f.access.NKeyFile, "nats-nkey", "", "`file` with the seed of a NATS user nkey")
	flags.StringVar(&f.access.CredsFile, "nats-creds", "", "NATS credentials `file` (user JWT and seed)")
	flags.StringVar(&f.access.CAFile, "nats-ca", "", "PEM `file` of the authorities that sign the other end's NATS certificate")
	flags.StringVar(&f.access.CertFile, "nats-cert", "", "PEM `file` of this end's NATS certificate")
	flags.StringVar(&f.access.KeyFile, "nats-key", "", "PEM `file` of the key of --nats-cert")
	return f
}

// resolve reads the secrets and checks that the flags fit together.
func (f *natsFlags) resolve() error {
	if err := f.secrets.read(); err != nil {
		return err
	}
	a, ways := f.access, 0
	for _, given := range []string{a.User, a.Token, a.NKeyFile, a.CredsFile} {
		if given != "" {
			ways++
		}
	}
	switch {
	case ways > 1:
		return usagef("choose one of --nats-user, --nats-token, --nats-nkey and --nats-creds")
	case (a.User == "") != (a.Password == ""):
		return usagef("--nats-user and --nats-password go together")
	case (a.CertFile == "") != (a.KeyFile == ""):
		return usagef("--nats-cert and --nats-key go together")
	}
	return nil
}

// connect opens a connection, under a name that the server's monitoring shows.
func (f *natsFlags) connect(name string) (*nats.Conn, error) {
	if err := f.resolve(); err != nil {
		return nil, err
	}
	conn, err := bus.Connect(f.url, name, f.access)
	if errors.Is(err, bus.ErrUnreachable) {
		return nil, fmt.Errorf(`%w: start "volstream serve", or give the server's address with --nats`, err)
	}
	return conn, err
}
