package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/export"
)

// exportFlags say where calibrate writes the markets as they stand after the last tick.
type exportFlags struct {
	path, formatName string
	format           export.Format
}

func addExportFlags(cmd *cobra.Command) *exportFlags {
	e := new(exportFlags)
	cmd.Flags().StringVar(&e.path, "export", "", "write the last cube with its curves to this `file`: .json, .csv, .xlsx or .txt (ORE); - is standard output")
	cmd.Flags().StringVar(&e.formatName, "export-format", "", "`format` of --export, where its extension does not say: "+export.FormatNames)
	return e
}

// check finds the format, and what would fail only after a long run.
func (e *exportFlags) check(inputs []string) (err error) {
	var known bool
	switch e.format, known = export.FormatOfFile(e.path); {
	case e.path == "" && e.formatName != "":
		return usagef("--export-format needs --export FILE")
	case e.path == "":
		return nil
	case e.formatName != "":
		if e.format, err = export.FormatNamed(e.formatName); err != nil {
			return usagef("--export-format: %w", err)
		}
	case !known:
		return usagef("--export %s: end the name in .json, .csv, .xlsx or .txt, or give --export-format %s", e.path, export.FormatNames)
	}
	if _, err := os.Stat(filepath.Dir(e.path)); err != nil {
		return fmt.Errorf("--export: %w", err)
	}
	return notAnInput(e.path, inputs)
}

func notAnInput(path string, inputs []string) error {
	target, missing := os.Stat(path)
	for _, input := range inputs {
		for _, name := range []string{input, filepath.Join(input, filepath.Base(path))} {
			if info, err := os.Stat(name); missing == nil && err == nil && os.SameFile(target, info) {
				return usagef("--export would overwrite the input %s", name)
			}
		}
	}
	return nil
}

// write gives each of several markets a file of its own, with the market in its name.
func (e *exportFlags) write(cmd *cobra.Command, cubes []export.Cube, inputs []string) error {
	if e.path == "-" && len(cubes) > 1 {
		return fmt.Errorf("standard output takes one market, and there are %d: choose with --market, or name a file", len(cubes))
	}
	for _, cube := range cubes {
		if e.path == "-" {
			return e.format.Write(cmd.OutOrStdout(), cube)
		}
		path := e.path
		if extension := filepath.Ext(path); len(cubes) > 1 {
			path = strings.TrimSuffix(path, extension) + "-" + cube.Market + extension
		}
		var content bytes.Buffer
		if err := e.format.Write(&content, cube); err != nil {
			return err
		}
		if err := notAnInput(path, inputs); err != nil {
			return err
		}
		if err := os.WriteFile(path, content.Bytes(), 0o666); err != nil { //nolint:gosec // An export is for sharing, as the umask allows.
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: wrote %s with %d smiles\n", path, cube.Market, len(cube.Smiles))
	}
	return nil
}
