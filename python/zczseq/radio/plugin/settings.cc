#include "settings.h"

#include "packet.h"

#include <strings.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace zczvirt {
namespace {

// The sizes of leakage and image are invented. The rest is from UHD's sources and manual.
const std::vector<Model>& models()
{
    const std::string real = "late=packet,bits=16,filters=on,leakage=-50,dc=-50,";
    static const std::vector<Model> all{
        { "plain",
          "zczvirt",
          "master_clock_rate=100e6,buffer=2",
          {},
          60,
          60,
          { "TX/RX" },
          { "RX2", "TX/RX" } },
        { "b210",
          "B210 (virtual)",
          real +
              "channels=2,packet=2044,num_recv_frames=16,num_send_frames=16,restart=0.01,image=-45",
          {},
          76,
          89.75,
          { "TX/RX" },
          { "RX2", "TX/RX" } },
        { "n210",
          "N210 (virtual)",
          real +
              "master_clock_rate=100e6,packet=363,buffer=0.5,num_send_frames=128,restart=0,image="
              "-30",
          { 100e6 },
          31.5,
          31.5,
          { "TX/RX" },
          { "RX2", "TX/RX" } },
        { "x310",
          "X310 (virtual)",
          real + "master_clock_rate=200e6,channels=2,packet=364,buffer=0.5,restart=0.05,image=-30",
          { 200e6, 184.32e6 },
          31.5,
          31.5,
          { "TX/RX" },
          { "RX2", "TX/RX" } },
        { "x410",
          "x410 (virtual)",
          real + "master_clock_rate=245.76e6,channels=4,packet=364,buffer=0.5,restart=0.05,tick_"
                 "step=2",
          { 245.76e6, 250e6 },
          60,
          60,
          { "TX/RX0" },
          { "RX1", "TX/RX0" } },
    };
    return all;
}

// Takes arguments one by one, so that those left over are known.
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

} // namespace

Settings::Settings(const uhd::device_addr_t& args)
{
    Arguments given(args);
    Names names;
    for (const Model& each : models())
        names.push_back(each.name);
    const std::string name = given.choice("model", names);
    model = models()[std::find(names.begin(), names.end(), name) - names.begin()];
    given.add_defaults(model.defaults);
    fail = given.choice("fail", { "none", "streamer", "firmware", "permission", "busy", "socket" });
    boards = given.whole("boards", 1, 1, 4);
    channels = given.whole("channels", 1, 1, 8);

    tick_rate = given.maybe("master_clock_rate", 100e6, 1e6, model.is_b2xx() ? 61.44e6 : 500e6);
    if (tick_rate)
        tick_rate = std::round(*tick_rate);
    if (!model.clocks.empty() && !std::count(model.clocks.begin(), model.clocks.end(), *tick_rate))
        throw Arguments::refusal("master_clock_rate", "one that this model has",
                                 args["master_clock_rate"]);
    tick_step = given.whole("tick_step", 1, 1, 8);
    ppm = given.number("ppm", 0, -1000, 1000);
    has_reference = given.choice("reference", { "present", "absent" }) == "present";
    has_pps = given.choice("pps", { "present", "absent" }) == "present";
    gps_lock = given.maybe("gps_lock", 3, 0, 1e9);
    gps_ahead = given.whole("gps_ahead", 0, -1000000, 1000000);
    clock_source = given.maybe("clock_source");
    time_source = given.maybe("time_source");

    packet = given.whole("packet", 2000, 16, packet_capacity);
    judges_each_packet = given.choice("late", { "burst", "packet" }) == "packet";
    buffer = given.maybe("buffer", 2, 0.001, 60);
    recv_frames = given.whole("num_recv_frames", 16, 1, 65536);
    send_frames = given.whole("num_send_frames", 512, 1, 1024);
    restart = given.maybe("restart", 0.05, 0, 10);
    overflow_every = given.number("overflow_every", 0, 0, 1e6);
    overflow_length = given.whole("overflow_length", 10000, 1, 1000000000);
    bits = given.whole("bits", 0, 0, 24);

    has_filters = given.choice("filters", { "off", "on" }) == "on";
    leakage_dbfs = given.number("leakage", off_db, off_db, 0);
    image_db = given.number("image", off_db, off_db, 0);
    dc_dbfs = given.number("dc", off_db, off_db, 0);
    blocker_dbfs = given.number("blocker", off_db, off_db, 60);
    noise_dbfs = given.number("noise", -70, off_db, 0);

    delay = given.number("delay", 0, 0, 1e6);
    position = given.number("position", 0, -1e6, 1e6);
    loss_db = given.number("loss", 30, 0, 200);
    crosstalk_db = given.number("crosstalk", 6, 0, -off_db);
    cfo = given.number("cfo", 0, -1e8, 1e8);
    connected = given.choice("cable", { "whole", "cut" }) == "whole";
    air = given.name("air", "default", "lab");
    node = args.has_key("node") ? std::hash<std::string>{}(given.name("node", "", "hub")) : 0;

    Names profiles = profile_names();
    profiles.insert(profiles.begin(), "none");
    profile = named_profile(given.choice("profile", profiles),
                            given.number("delay_spread", 100e-9, 0, 1e-4));
    doppler = given.number("doppler", 5, 0, 1e4);
    given.warn_of_the_rest();
}

std::string serial_of(const uhd::device_addr_t& args)
{
    return args.get("serial", args.get("node", "0"));
}

} // namespace zczvirt
