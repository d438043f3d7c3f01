package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/model/bermudan"
	"github.com/volstream/volstream/model/valuation"
)

func init() { commands = append(commands, newValueCommand) }

func newValueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "value TRADES FILE...",
		Short: "Value a table of trades on files of quotes, with delta and vega",
		Long: `Value calibrates to the files, as calibrate does, and values the trades on the market as
the files leave it. TRADES is CSV, TSV, xlsx or a JSON array, or - for standard input:

  id,product,side,expiry,tenor,strike,notional,index
  a,swaption,payer,1Y,5Y,3.5%,10000000,
  b,bermudan,receiver,1Y,5Y,3.5%,10000000,
  c,cap,,,5Y,4%,10000000,
  d,cms_floor,,,5Y,3%,10000000,10Y
  e,spread,payer,2Y,,25bp,10000000,10Y-2Y

The other products are floor, cms_cap and cms_swap. A sold trade has a negative notional.
A trade that cannot be valued gets its own error: the rest are printed, and the exit status is 1.`,
		Example: `  volstream value samples/trades.csv samples/ticks.jsonl
  volstream value book.xlsx close-2025-02-10/ --json`,
	}
	fileFlags, configPath, flags := addFileFlags(cmd), addConfigFlag(cmd), cmd.Flags()
	asJSON := flags.Bool("json", false, "print one trade a line")
	asCSV := flags.Bool("csv", false, "print CSV, with each trade's Greeks summed")
	withBook := flags.Bool("book", false, "with --json or --csv, end with a line for the whole book")
	simulate := flags.Bool("simulate", false, "correct the SABR-LMM by simulation first, as the live service does")
	var options valuation.Config
	flags.BoolVar(&options.NoGreeks, "no-greeks", false, "leave out delta and vega")
	flags.IntVar(&options.Paths, "paths", bermudan.DefaultPaths, "paths of each Bermudan")
	flags.Uint64Var(&options.Seed, "seed", 0, "seed of the paths")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if len(args) < 2 || args[0] == "-" && slices.Contains(args[1:], "-") {
			return usagef("name the table of trades, and then at least one file of quotes; only one can be standard input")
		}
		if err := (bermudan.Config{Paths: options.Paths}).Validate(); err != nil {
			return usagef("--%w", err)
		}
		settings, err := config.Load(*configPath)
		if err != nil {
			return err
		}
		trades, err := readTrades(cmd, args[0], files.TradeOptions{DateOrder: fileFlags.options.DateOrder, Tick: cmd.Context().Err})
		if err != nil {
			return err
		}
		quotes, err := fileFlags.open(cmd, args[1:])
		if err != nil {
			return err
		}
		needsLMM := slices.ContainsFunc(trades.Rows, func(row files.TradeRow) bool {
			return row.Trade.Product == valuation.Bermudan || row.Trade.Product == valuation.Spread
		})
		engine := offline.New(settings, offline.Options{NoLMM: !needsLMM, NoAlerts: true, Simulate: *simulate})
		defer func() { err = errors.Join(err, engine.Close(), quotes.Close()) }()
		pricing, err := calibrateFor(cmd, engine, quotes, fileFlags.options.Market)
		if err != nil {
			return err
		}
		pricing.Caps = settings.Market(pricing.Market).Caps.Conventions
		pricing.CMS = settings.Market(pricing.Market).CMS

		options.Progress = func(done float64) {
			if quotes.due() {
				quotes.draw(fmt.Sprintf("%3.0f%%  valuing %d trades", 100*done/float64(len(trades.Rows)), len(trades.Rows)))
			}
		}
		book, err := pricing.Value(cmd.Context(), trades, options)
		quotes.ClearProgress()
		if err != nil {
			return err
		}
		lines := book.Trades
		if *withBook {
			lines = append(slices.Clip(lines), book.Book)
		}
		switch out := cmd.OutOrStdout(); {
		case *asJSON:
			err = export.WriteTradeLines(out, lines...)
		case *asCSV:
			err = export.WriteTradesCSV(out, lines...)
		default:
			err = export.WriteBook(out, book)
		}
		if first := slices.IndexFunc(book.Trades, func(t events.TradeValue) bool { return t.Error != "" }); err == nil && first >= 0 {
			return fmt.Errorf("%d of %d trades were not valued; the first is at %s", book.Failed, len(book.Trades), book.Trades[first].Error)
		}
		return err
	}
	return cmd
}

func readTrades(cmd *cobra.Command, path string, options files.TradeOptions) (*files.Trades, error) {
	name, content := "standard input", cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func(read io.Closer) { _ = read.Close() }(file)
		name, content = path, file
	}
	trades, err := files.ReadTrades(name, content, options)
	if err != nil {
		return nil, err
	}
	for _, note := range trades.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), note)
	}
	return trades, nil
}

// calibrateFor runs the engine over the quotes, and returns how their one market, or the one named, ends.
func calibrateFor(cmd *cobra.Command, engine *offline.Pipeline, quotes *tickFiles, market string) (*export.Pricing, error) {
	outcome := outcome{
		stderr: cmd.ErrOrStderr(), echoRejects: true,
		notices: map[string]*events.Notice{}, screens: map[string]*events.Screen{}, models: map[string]*events.LMM{},
	}
	newest := map[string]events.Event{}
	err := engine.Run(cmd.Context(), quotes.Next, func(batch []events.Event) error {
		quotes.ClearProgress()
		outcome.note(batch)
		for _, event := range batch {
			newest[event.Subject()] = event
		}
		return nil
	})
	if err == nil {
		err = outcome.conclude()
	}
	if err != nil {
		return nil, err
	}
	cubes := outcome.cubes.All()
	var names []string
	for _, cube := range cubes {
		names = append(names, cube.Market)
		if strings.EqualFold(cube.Market, market) || market == "" && len(cubes) == 1 {
			p := &export.Pricing{Cube: cube}
			p.Caplets, _ = newest[(&events.Caplets{Market: cube.Market}).Subject()].(*events.Caplets)
			p.Convexity, _ = newest[(&events.Convexity{Market: cube.Market}).Subject()].(*events.Convexity)
			p.SpreadVols, _ = newest[(&events.SpreadVols{Market: cube.Market}).Subject()].(*events.SpreadVols)
			return p, nil
		}
	}
	if len(cubes) == 0 {
		return nil, errors.New("the files gave no swaption smile to value on")
	}
	return nil, usagef("the files have smiles of %s: choose one with --market", strings.Join(names, ", "))
}
