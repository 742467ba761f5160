#include "settings.h"

#include <cmath>
#include <iostream>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace zczvirt {
namespace {

// Takes arguments one by one, so that those left over are known.
class Arguments {
public:
    explicit Arguments(const uhd::device_addr_t& args) : left_(args) {}

    double number(const std::string& key, double fallback, double low, double high)
    {
        if (!left_.has_key(key))
            return fallback;
        const std::string text = left_.pop(key);
        std::istringstream reader(text);
        reader.imbue(std::locale::classic()); // Qt sets the user's locale, decimal comma and all
        double value;
        if (reader >> value && reader.eof() && value >= low && value <= high)
            return value;
        std::ostringstream rule;
        rule << "a number from " << low << " to " << high << ", such as " << fallback;
        throw refusal(key, rule.str(), text);
    }

    std::string word(const std::string& key, const std::string& fallback)
    {
        return left_.has_key(key) ? left_.pop(key) : fallback;
    }

    // A warning only: arguments that tune a real radio's transport should do no harm here.
    void warn_of_the_rest() const
    {
        for (const std::string& key : left_.keys())
            if (key != "type" && key != "serial")
                std::cerr << "zczvirt: ignoring the unknown device argument '" << key << "'\n";
    }

    static std::invalid_argument
    refusal(const std::string& key, const std::string& rule, const std::string& text)
    {
        return std::invalid_argument(
            "the device argument " + key + " must be " + rule + "; got '" + text + "'");
    }

private:
    uhd::device_addr_t left_;
};

} // namespace

Settings::Settings(const uhd::device_addr_t& args)
{
    Arguments given(args);
    tick_rate = std::round(given.number("master_clock_rate", 100e6, 1e6, 500e6));
    delay = given.number("delay", 0, 0, 1e6);
    loss_db = given.number("loss", 30, 0, 200);
    noise_dbfs = given.number("noise", -70, -400, 0);
    cfo = given.number("cfo", 0, -1e8, 1e8);
    buffer = given.number("buffer", 2, 0.001, 60);
    overflow_every = given.number("overflow_every", 0, 0, 1e6);
    overflow_length = std::llround(given.number("overflow_length", 10000, 1, 1e9));

    const std::string cable = given.word("cable", "whole");
    if (cable != "whole" && cable != "cut")
        throw Arguments::refusal("cable", "whole or cut", cable);
    connected = cable == "whole";

    air = given.word("air", "default");
    const char* safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    if (air.empty() || air.size() > 64 || air.find_first_not_of(safe) != std::string::npos)
        throw Arguments::refusal("air", "up to 64 letters, digits, _ or -, such as lab", air);
    given.warn_of_the_rest();
}

} // namespace zczvirt
