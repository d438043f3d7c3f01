// Package model is the root of volstream's maths, a library for swaption smiles and the SABR-LMM. It
// needs no server, and reads no file, network or clock. Rates and vols are decimals, so 1 bp is 0.0001.
// Option prices are undiscounted and per unit annuity.
//
// The packages, in the order that a program uses them:
//
//   - period: expiries and tenors, and the nodes that they make.
//   - curve: bootstraps curves, and gives forward swap rates and annuities.
//   - option: Bachelier's and Black's prices, and implied vols.
//   - sabr: prices, sensitivities and densities under SABR, from given parameters.
//   - smile: fits those parameters to quotes.
//   - cube: interpolates between the smiles of a market.
//   - caplet: prices caps and floors, and finds caplet smiles from their quotes.
//   - cms: CMS rates, their options and spread options, by replication.
//   - correlation: the joint correlation of an LMM's rates and vols.
//   - lmm: the SABR-LMM itself. lmm/calibrate fits one, lmm/approximate gives its smiles by formula,
//     and lmm/simulate prices in it by Monte Carlo. lmm/cascade reads the forwards' vols straight off
//     swaptions, as a diagnostic.
//   - bermudan: Bermudan swaptions on that model.
//   - valuation: a book of trades, with delta and vega.
//
// Package client turns a live engine's events into these types. docs/library.md has whole programs.
package model
