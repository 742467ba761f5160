// SPDX-License-Identifier: GPL-3.0-or-later
// Takes arguments one by one, so that those left over are known.
#pragma once

#include <strings.h>
#include <uhd/types/device_addr.hpp>

#include <cmath>
#include <cstdint>
#include <iostream>
#include <locale>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace zczvirt {

using Names = std::vector<std::string>;

class Arguments
{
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

    int64_t whole(const std::string& key, int64_t fallback, int64_t low, int64_t high)
    {
        return std::llround(number(key, fallback, low, high));
    }

    std::optional<double> maybe(const std::string& key, double example, double low, double high)
    {
        return left_.has_key(key) ? std::optional(number(key, example, low, high)) : std::nullopt;
    }

    std::optional<std::string> maybe(const std::string& key)
    {
        return left_.has_key(key) ? std::optional(left_.pop(key)) : std::nullopt;
    }

    // One of `options`, in any case; by default the first.
    std::string choice(const std::string& key, const Names& options)
    {
        const std::string given = word(key, options.front());
        for (const std::string& option : options)
            if (strcasecmp(option.c_str(), given.c_str()) == 0)
                return option;
        std::string rule = options.front();
        for (size_t k = 1; k < options.size(); ++k)
            rule += (k + 1 < options.size() ? ", " : " or ") + options[k];
        throw refusal(key, rule, given);
    }

    void add_defaults(const uhd::device_addr_t& defaults)
    {
        for (const std::string& key : defaults.keys())
            if (!left_.has_key(key))
                left_[key] = defaults[key];
    }

    std::string word(const std::string& key, const std::string& fallback)
    {
        return left_.has_key(key) ? left_.pop(key) : fallback;
    }

    std::string name(const std::string& key, const std::string& fallback,
                     const std::string& example)
    {
        const std::string given = word(key, fallback);
        const char* safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
        if (given.empty() || given.size() > 64 ||
            given.find_first_not_of(safe) != std::string::npos)
            throw refusal(key, "up to 64 letters, digits, _ or -, such as " + example, given);
        return given;
    }

    // A warning only: arguments that tune a real radio's transport should do no harm here.
    void warn_of_the_rest() const
    {
        for (const std::string& key : left_.keys())
            if (key != "type" && key != "serial" && key != "driver" && key != "label" &&
                key.rfind("soapy", 0) != 0)
                std::cerr << "zczvirt: ignoring the unknown device argument '" << key << "'\n";
    }

    static std::invalid_argument refusal(const std::string& key, const std::string& rule,
                                         const std::string& text)
    {
        return std::invalid_argument("the device argument " + key + " must be " + rule + "; got '" +
                                     text + "'");
    }

private:
    uhd::device_addr_t left_;
};

} // namespace zczvirt
