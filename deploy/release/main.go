// Command release builds the archives that "make dist" leaves in dist/. Run it from the top of the
// repository, with the platforms as arguments: linux/amd64 windows/arm64.
package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const outputDir = "dist"

// companions go into every archive beside the binary.
var companions = []string{"LICENSE", "README.md", "api", "docs", "samples"}

func main() {
	if err := release(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(platforms []string) error {
	if len(platforms) == 0 {
		return errors.New("name the platforms, such as linux/amd64")
	}
	files, err := readCompanions()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(outputDir, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		name, archive, err := pack(platform, files)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		path := filepath.Join(outputDir, name)
		if err := os.WriteFile(path, archive, 0o644); err != nil {
			return err
		}
		fmt.Println(path)
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return os.WriteFile(filepath.Join(outputDir, "SHA256SUMS"), sums, 0o644)
}

func readCompanions() (files []file, err error) {
	for _, root := range companions {
		err = errors.Join(err, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || filepath.Ext(path) == ".go" {
				return err
			}
			content, err := os.ReadFile(path)
			files = append(files, file{filepath.ToSlash(path), 0o644, content})
			return err
		}))
	}
	return files, err
}

// pack returns the name and the content of one platform's archive.
func pack(platform string, files []file) (string, []byte, error) {
	system, arch, ok := strings.Cut(platform, "/")
	if !ok {
		return "", nil, errors.New("write it as SYSTEM/ARCHITECTURE, such as linux/amd64")
	}
	binary, info, err := build(system, arch)
	if err != nil {
		return "", nil, err
	}
	program, extension, write := "volstream", ".tar.gz", writeTar
	if system == "windows" {
		program, extension, write = "volstream.exe", ".zip", writeZip
	}
	folder := strings.Join([]string{"volstream", strings.Trim(info.Main.Version, "()"), system, arch}, "_")
	archive, err := write(folder, commitTime(info), append([]file{{program, 0o755, binary}}, files...))
	return folder + extension, archive, err
}

func build(system, arch string) ([]byte, *buildinfo.BuildInfo, error) {
	dir, err := os.MkdirTemp("", "volstream-release-")
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "volstream")
	cmd := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/volstream")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return nil, nil, fmt.Errorf("go build: %w", err)
	}
	info, err := buildinfo.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	binary, err := os.ReadFile(path)
	return binary, info, err
}

// commitTime dates the files, so that one commit always gives the same archives.
func commitTime(info *buildinfo.BuildInfo) time.Time {
	for _, setting := range info.Settings {
		if at, err := time.Parse(time.RFC3339, setting.Value); setting.Key == "vcs.time" && err == nil {
			return at
		}
	}
	return time.Now()
}
