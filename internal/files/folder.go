package files

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var dataExtensions = []string{".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".json", ".jsonl", ".ndjson"}

// filesIn lists the data files in a folder, by name, and notes what else is there.
func filesIn(folder string, options *Options) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case strings.HasPrefix(entry.Name(), "."), strings.HasPrefix(entry.Name(), "~$"): // hidden, or a spreadsheet's lock
		case err != nil:
			return nil, err
		case info.Mode().IsRegular() && slices.Contains(dataExtensions, extensionOf(path)):
			paths = append(paths, path)
		default:
			options.Notef(Place{File: path}, "skipped, as it is not named like a data file: give its path to have it read")
		}
	}
	if len(paths) == 0 {
		return nil, Place{File: folder}.Errorf("the folder has no data files (%s, gzipped or not)", strings.Join(dataExtensions, " "))
	}
	return paths, nil
}

func extensionOf(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}
