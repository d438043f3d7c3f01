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
	s.addFile(flags, value, name)
}

// addList adds a secret that may be given several times.
func (s *secrets) addList(flags *pflag.FlagSet, value *string, name, usage string) {
	flags.Var((*lineList)(value), name, usage)
	s.addFile(flags, value, name)
}

func (s *secrets) addFile(flags *pflag.FlagSet, value *string, name string) {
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
		*each.value = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
		if *each.value == "" {
			return fmt.Errorf("--%s-file: %s is empty", each.name, *each.file)
		}
	}
	return nil
}

// lineList is a flag that puts each of its values on a line.
type lineList string

func (l *lineList) Set(text string) error {
	if *l != "" {
		text = "\n" + text
	}
	*l += lineList(text)
	return nil
}

func (l *lineList) String() string { return string(*l) }

func (*lineList) Type() string { return "string" }
