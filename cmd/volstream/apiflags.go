package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/volstream/volstream/internal/app"
	"github.com/volstream/volstream/internal/export"
)

// apiTimeout outlasts the server's own waits, so that its account of a failure is the one printed.
const apiTimeout = time.Minute

// apiFlags are the flags of a command that calls the HTTP API.
type apiFlags struct {
	address, token string
	asJSON         bool
	secrets        secrets
}

func addAPIFlags(flags *pflag.FlagSet) *apiFlags {
	f := new(apiFlags)
	flags.StringVar(&f.address, "http", app.DefaultOptions().HTTP, "`HOST:PORT` of the server, or its URL for HTTPS")
	f.secrets.add(flags, &f.token, "token", "your control `token`, or the read token for listings")
	flags.BoolVar(&f.asJSON, "json", false, "print the server's answer, in decimals")
	return f
}

// call makes a request, with a body unless it is nil, and shows the answer.
func call[Answer any](cmd *cobra.Command, api *apiFlags, method, path string, body any, show func(Answer)) error {
	text, err := api.exchange(cmd, method, path, body)
	if err != nil {
		return err
	}
	if api.asJSON {
		_, err := cmd.OutOrStdout().Write(text)
		return err
	}
	var answer Answer
	if err := json.Unmarshal(text, &answer); err != nil {
		return fmt.Errorf("%s does not answer as volstream does: %w", api.address, err)
	}
	show(answer)
	return nil
}

func (f *apiFlags) exchange(cmd *cobra.Command, method, path string, body any) ([]byte, error) {
	if err := f.secrets.read(); err != nil {
		return nil, err
	}
	var sent []byte
	if body != nil {
		sent, _ = json.Marshal(body) // Its numbers are finite.
	}
	base := strings.TrimSuffix(f.address, "/")
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	request, err := http.NewRequestWithContext(cmd.Context(), method, base+path, bytes.NewReader(sent))
	if err != nil {
		return nil, usagef("--http: write it as HOST:PORT, or as a URL")
	}
	if f.token != "" {
		request.Header.Set("Authorization", "Bearer "+f.token)
	}
	// A redirect would carry a command to another route than the one that was meant.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := (&http.Client{Timeout: apiTimeout, CheckRedirect: stay}).Do(request)
	if err != nil {
		return nil, fmt.Errorf(`%w: start "volstream serve", or give the server's address with --http`, err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode == http.StatusOK {
		return text, err
	}
	failure := struct{ Error string }{response.Status}
	_ = json.Unmarshal(text, &failure) // Otherwise the status says all that is known.
	if response.StatusCode == http.StatusUnauthorized {
		failure.Error = "the server needs a token that it knows: give it with --token or --token-file"
	}
	return nil, fmt.Errorf("%s", export.Printable(failure.Error))
}
