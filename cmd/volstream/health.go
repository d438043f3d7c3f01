package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/app"
)

const healthTimeout = 4 * time.Second

func init() { commands = append(commands, newHealthCommand) }

func newHealthCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Ask a running volstream whether it is ready",
		Long: `Health asks /readyz, and exits with 0 if the process is ready and with 1 if not. It reads
the same variables as "volstream serve", so in a container it needs no flags.`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	address := cmd.Flags().String("http", app.DefaultOptions().HTTP, "`HOST:PORT` on which the process listens")
	certificate := cmd.Flags().String("http-cert", "", "the process's certificate `file`, if it has one: ask over HTTPS")
	ignoreMarkets := cmd.Flags().Bool("ignore-markets", false, "ask about the process alone, and pass though a market is stuck")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		url, err := readinessURL(*address, *certificate != "")
		if err != nil {
			return err
		}
		if *ignoreMarkets {
			url += "?markets=ignore"
		}
		if err := askReadiness(cmd.Context(), url); err != nil {
			return fmt.Errorf("not ready: %w", err)
		}
		fmt.Fprintln(cmd.OutOrStdout(), "ready")
		return nil
	}
	return cmd
}

func readinessURL(address string, secure bool) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return "", usagef("--http %q: write it as HOST:PORT", address)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	scheme := "http://"
	if secure {
		scheme = "https://"
	}
	return scheme + net.JoinHostPort(host, port) + "/readyz", nil
}

func askReadiness(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	// A certificate seldom names loopback, and the probe sends no secret. The kubelet's does the same.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	response, err := (&http.Client{Transport: transport, Timeout: healthTimeout}).Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	var answer struct{ Error string }
	if json.NewDecoder(io.LimitReader(response.Body, 4<<10)).Decode(&answer) != nil || answer.Error == "" {
		answer.Error = response.Status
	}
	return fmt.Errorf("%s says: %s", url, answer.Error)
}
