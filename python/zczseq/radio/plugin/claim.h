// SPDX-License-Identifier: GPL-3.0-or-later
// A real radio belongs to one process at a time, and no other finds it.
#pragma once

#include <uhd/types/device_addr.hpp>

#include <string>

namespace zczvirt {

// Only a model that is given a serial number is held, so two terminals work without one.
class Claim
{
public:
    explicit Claim(const uhd::device_addr_t& args);
    ~Claim();
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;

    static bool is_held_elsewhere(const uhd::device_addr_t& args);

private:
    std::string path_;
    int file_ = -1;
};

} // namespace zczvirt
