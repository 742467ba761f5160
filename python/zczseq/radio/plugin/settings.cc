// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include "packet.h"

#include <algorithm>
#include <cmath>
#include <iostream>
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

    tick_rate =
        given.maybe("master_clock_rate", 100e6, 1e6, model.is_b2xx() ? b2xx_tick_limit : 500e6);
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
    drops_late_packets = given.choice("late", { "burst", "packet" }) == "packet";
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
