// Times QuantLib's SABRInterpolation on the smiles that the Go benchmark sends, under Hagan's normal
// vol with beta fixed, equal weights and QuantLib's default optimiser.
//
// In:  passes, move, beta, shift and the number of smiles; for each, its forward, years and number
//      of quotes; for each quote, its offset and vol.
// Out: the seconds of the fastest cold pass and of the fastest warm pass, then each smile's RMS error.

#include <ql/math/interpolations/sabrinterpolation.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <limits>
#include <memory>
#include <vector>

using namespace QuantLib;

struct Smile {
    double forward, years, atm;
    std::vector<double> strikes, vols;
    std::unique_ptr<SABRInterpolation> fit;
};

static void readSmile(Smile& s) {
    size_t count;
    std::cin >> s.forward >> s.years >> count;
    double nearest = std::numeric_limits<double>::infinity();
    for (double offset, vol; count > 0 && std::cin >> offset >> vol; --count) {
        s.strikes.push_back(s.forward + offset);
        s.vols.push_back(vol);
        if (std::abs(offset) < nearest) {
            nearest = std::abs(offset);
            s.atm = vol;
        }
    }
}

// Alpha starts from the ATM vol, as a careful user would have it. Vega weighting is off, since it
// would apply Black's vega to normal vols.
static void fitCold(Smile& s, double beta, double shift) {
    const double alpha = s.atm / std::pow(s.forward + shift, beta);
    s.fit = std::make_unique<SABRInterpolation>(
        s.strikes.begin(), s.strikes.end(), s.vols.begin(), s.years, s.forward, alpha, beta, Null<Real>(),
        Null<Real>(), false, true, false, false, false, nullptr, nullptr, 0.0020, false, 50, shift,
        VolatilityType::Normal);
    s.fit->update();
}

static double rms(const Smile& s) {
    double sum = 0;
    for (size_t i = 0; i < s.strikes.size(); ++i) {
        sum += std::pow((*s.fit)(s.strikes[i], true) - s.vols[i], 2);
    }
    return std::sqrt(sum / s.strikes.size());
}

template <class Pass> static double fastest(size_t passes, Pass pass) {
    double least = std::numeric_limits<double>::infinity();
    for (size_t p = 0; p < passes; ++p) {
        const auto start = std::chrono::steady_clock::now();
        pass(p);
        least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    return least;
}

int main() try {
    size_t passes, count;
    double move, beta, shift;
    std::cin >> passes >> move >> beta >> shift >> count;
    std::vector<Smile> smiles(std::cin ? count : 0);
    std::for_each(smiles.begin(), smiles.end(), readSmile);
    QL_REQUIRE(std::cin, "the input is cut short");

    const double cold = fastest(passes, [&](size_t) {
        for (Smile& s : smiles) fitCold(s, beta, shift);
    });
    std::vector<double> errors(count);
    std::transform(smiles.begin(), smiles.end(), errors.begin(), rms);
    // The same moves as the Go side makes. update() starts from the last solution.
    const double warm = fastest(passes, [&](size_t pass) {
        for (size_t i = 0; i < count; ++i) {
            Smile& s = smiles[i];
            s.vols[(i + pass / 2) % s.vols.size()] += pass % 2 == 0 ? move : -move;
            s.fit->update();
        }
    });

    std::cout << std::setprecision(17) << cold << ' ' << warm << '\n';
    for (double error : errors) std::cout << error << '\n';
} catch (const std::exception& e) {
    std::cerr << e.what() << '\n';
    return 1;
}
