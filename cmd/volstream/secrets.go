package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

// secrets are flags that each have a twin, --NAME-file, to keep the value out of the process list.
type secrets []secret

type secret struct {
	name        string
	value, file *string
}

func (s *secrets) add(flags *pflag.FlagSet, value *string, name, usage string) {
	flags.StringVar(value, name, "", usage)
	*s = append(*s, secret{name, value, flags.String(name+"-file", "", "`file` that holds --"+name)})
}

// read fills in the values that were given as files.
func (s secrets) read() error {
	for _, each := range s {
		if *each.file == "" {
			continue
		}
		if *each.value != "" {
			return usagef("give --%s or --%[1]s-file, not both", each.name)
		}
		text, err := os.ReadFile(*each.file)
		if err != nil {
			return fmt.Errorf("--%s-file: %w", each.name, err)
		}
		if *each.value = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")); *each.value == "" {
			return fmt.Errorf("--%s-file: %s is empty", each.name, *each.file)
		}
	}
	return nil
}
