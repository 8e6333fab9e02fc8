#include "sampler/burst/x86_64/decode.h"

#include <Zydis/Zydis.h>

#include "protocol/excerpts.h"

struct decoded {
    ZydisDecodedInstruction is;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

static ZydisDecoder decoder;

bool decode_prepare(void)
{
    return ZYAN_SUCCESS(
        ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64));
}

static bool run_zydis(struct decoded *decoded, const uint8_t *bytes, size_t available)
{
    ZydisDecoderContext context;
    ZydisDecodedInstruction *is = &decoded->is;
    if (!ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, &context, bytes, available, is)) ||
        is->encoding == ZYDIS_INSTRUCTION_ENCODING_MVEX)
        return false;
    /* Decoding operands is half the cost, and a direct branch has none that matter. */
    if (is->raw.imm[0].is_relative && is->opcode >> 2 != 0xe0 >> 2 && is->opcode != 0xe8)
        is->operand_count = 0;
    return !is->operand_count || ZYAN_SUCCESS(ZydisDecoderDecodeOperands(
                                     &decoder, &context, is, decoded->operands, is->operand_count));
}

/* The general register that contains `name`, if any does. */
static uint8_t general_register(ZydisRegister name)
{
    if (name < ZYDIS_REGISTER_AL || name > ZYDIS_REGISTER_R15)
        return NO_REGISTER;
    if (name >= ZYDIS_REGISTER_AX)
        return (name - ZYDIS_REGISTER_AX) % REGISTERS;
    return name >= ZYDIS_REGISTER_AH ? name - ZYDIS_REGISTER_AH : name - ZYDIS_REGISTER_AL;
}

_Static_assert(ZYDIS_REGISTER_SPL - ZYDIS_REGISTER_AH == RSP &&
                   ZYDIS_REGISTER_RAX - ZYDIS_REGISTER_AX == 2 * REGISTERS,
               "general_register counts on the order of Zydis's names");

static uint16_t register_bit(ZydisRegister name)
{
    return (uint16_t)(1U << general_register(name));
}

static bool is_understood(const ZydisDecodedInstruction *is)
{
    switch (is->meta.category) {
    case ZYDIS_CATEGORY_INTERRUPT:
    case ZYDIS_CATEGORY_SYSRET:
    case ZYDIS_CATEGORY_IO:
    case ZYDIS_CATEGORY_IOSTRINGOP:
    case ZYDIS_CATEGORY_SGX:
    case ZYDIS_CATEGORY_UINTR:
    case ZYDIS_CATEGORY_VTX:
    case ZYDIS_CATEGORY_PADLOCK:
        return false;
    default:
        break;
    }
    switch (is->mnemonic) {
    case ZYDIS_MNEMONIC_UD0:
    case ZYDIS_MNEMONIC_UD1:
    case ZYDIS_MNEMONIC_UD2:
    case ZYDIS_MNEMONIC_HLT:
    case ZYDIS_MNEMONIC_XBEGIN:
    case ZYDIS_MNEMONIC_XEND:
    case ZYDIS_MNEMONIC_SYSENTER:
    case ZYDIS_MNEMONIC_IRET:
    case ZYDIS_MNEMONIC_IRETD:
    case ZYDIS_MNEMONIC_IRETQ:
    case ZYDIS_MNEMONIC_POPF:
        return false;
    default:
        /* Intel and AMD disagree on what an operand-size prefix does to a branch. */
        return is->meta.branch_type == ZYDIS_BRANCH_TYPE_NONE ||
               (is->meta.branch_type != ZYDIS_BRANCH_TYPE_FAR &&
                (!(is->attributes & ZYDIS_ATTRIB_HAS_OPERANDSIZE) ||
                 (is->attributes & ZYDIS_ATTRIB_HAS_REX && is->raw.rex.W)));
    }
}

static bool is_hint(const ZydisDecodedInstruction *is)
{
    ZydisInstructionCategory category = is->meta.category;
    return category == ZYDIS_CATEGORY_PREFETCH || category == ZYDIS_CATEGORY_PREFETCHWT1 ||
           category == ZYDIS_CATEGORY_CLFLUSHOPT || category == ZYDIS_CATEGORY_CLWB ||
           category == ZYDIS_CATEGORY_CLDEMOTE || category == ZYDIS_CATEGORY_MPX ||
           category == ZYDIS_CATEGORY_WIDENOP || category == ZYDIS_CATEGORY_NOP ||
           is->mnemonic == ZYDIS_MNEMONIC_CLFLUSH;
}

static bool sets_all_flags(ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_CMP:
    case ZYDIS_MNEMONIC_TEST:
    case ZYDIS_MNEMONIC_ADD:
    case ZYDIS_MNEMONIC_SUB:
    case ZYDIS_MNEMONIC_AND:
    case ZYDIS_MNEMONIC_OR:
    case ZYDIS_MNEMONIC_XOR:
    case ZYDIS_MNEMONIC_NEG:
    case ZYDIS_MNEMONIC_COMISD:
    case ZYDIS_MNEMONIC_COMISS:
    case ZYDIS_MNEMONIC_UCOMISD:
    case ZYDIS_MNEMONIC_UCOMISS:
    case ZYDIS_MNEMONIC_VCOMISD:
    case ZYDIS_MNEMONIC_VCOMISS:
    case ZYDIS_MNEMONIC_VUCOMISD:
    case ZYDIS_MNEMONIC_VUCOMISS:
        return true;
    default:
        return false;
    }
}

static struct address address_of(const ZydisDecodedInstruction *is,
                                 const ZydisDecodedOperandMem *memory)
{
    return (struct address){
        .displacement = memory->disp.value,
        .base = general_register(memory->base),
        .index = general_register(memory->index),
        .scale_shift = memory->scale ? (uint8_t)__builtin_ctz(memory->scale) : 0,
        .segment = memory->segment == ZYDIS_REGISTER_FS   ? SEGMENT_FS
                   : memory->segment == ZYDIS_REGISTER_GS ? SEGMENT_GS
                                                          : SEGMENT_NONE,
        .narrow = is->address_width == 32,
    };
}

static bool add_access(struct instruction *instruction, const ZydisDecodedInstruction *is,
                       const ZydisDecodedOperand *operand)
{
    struct address address = address_of(is, &operand->mem);
    bool writes = operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
    bool implied = operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN;
    if (operand->mem.base == ZYDIS_REGISTER_RIP)
        address.displacement = (int64_t)instruction->target;
    if (implied && (address.base == RSP || address.base == RBP)) {
        address.displacement = writes ? -(is->operand_width / 8) : 0;
        address.narrow = false;
        address.segment = SEGMENT_NONE;
    } else if (is->mnemonic == ZYDIS_MNEMONIC_POP && address.base == RSP) {
        address.displacement += is->operand_width / 8;
    }
    address.is_implied = implied;
    address.operand = operand_make(operand->size / 8, writes);
    address.index_is_al = is->mnemonic == ZYDIS_MNEMONIC_XLAT;
    if (instruction->access_count == MAX_ACCESSES)
        return false;
    /* Zydis lists a destination first, but it is written last. */
    struct address *accesses = instruction->accesses;
    accesses[instruction->access_count++] = address;
    if (instruction->access_count == 2 && instruction->stores && !writes) {
        accesses[1] = accesses[0];
        accesses[0] = address;
    }
    instruction->stores |= writes;
    return true;
}

static bool names_high_byte(const struct decoded *decoded)
{
    for (unsigned at = 0; at < decoded->is.operand_count_visible; at++) {
        const ZydisDecodedOperand *operand = &decoded->operands[at];
        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
            operand->reg.value >= ZYDIS_REGISTER_AH && operand->reg.value <= ZYDIS_REGISTER_BH)
            return true;
    }
    return false;
}

static void note_rip_operand(struct instruction *instruction, const struct decoded *decoded)
{
    const ZydisDecodedInstruction *is = &decoded->is;
    instruction->uses_rip = true;
    instruction->target = instruction->pc + is->length + (uint64_t)is->raw.disp.value;
    instruction->modrm_offset = is->raw.modrm.offset;
    if (is->encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX) {
        instruction->extension_offset = is->raw.evex.offset + 1;
        instruction->extension = EXTENSION_INVERTED;
    } else if (is->encoding == ZYDIS_INSTRUCTION_ENCODING_XOP) {
        instruction->extension_offset = is->raw.xop.offset + 1;
        instruction->extension = EXTENSION_INVERTED;
    } else if (is->encoding == ZYDIS_INSTRUCTION_ENCODING_VEX) {
        instruction->extension_offset = is->raw.vex.offset + 1;
        instruction->extension = is->raw.vex.size == 3 ? EXTENSION_INVERTED : EXTENSION_NONE;
    } else if (is->attributes & ZYDIS_ATTRIB_HAS_REX) {
        instruction->extension_offset = is->raw.rex.offset;
        instruction->extension = EXTENSION_REX;
    } else if (!names_high_byte(decoded)) {
        instruction->extension_offset = is->raw.prefix_count;
        instruction->extension = EXTENSION_NEW_REX;
    }
}

/* Only for the commonest moves, since some others keep their destination for some inputs. */
static uint16_t replaced_register(const struct decoded *decoded)
{
    ZydisMnemonic name = decoded->is.mnemonic;
    const ZydisDecodedOperand *to = &decoded->operands[0], *from = &decoded->operands[1];
    if ((name != ZYDIS_MNEMONIC_MOV && name != ZYDIS_MNEMONIC_LEA && name != ZYDIS_MNEMONIC_MOVZX &&
         name != ZYDIS_MNEMONIC_MOVSX && name != ZYDIS_MNEMONIC_MOVSXD) ||
        to->type != ZYDIS_OPERAND_TYPE_REGISTER || to->size < 32)
        return 0;
    unsigned read = from->type == ZYDIS_OPERAND_TYPE_REGISTER ? register_bit(from->reg.value)
                    : from->type == ZYDIS_OPERAND_TYPE_MEMORY
                        ? register_bit(from->mem.base) | register_bit(from->mem.index)
                        : 0;
    return (uint16_t)(register_bit(to->reg.value) & ~read);
}

static bool read_operands(struct instruction *instruction, const struct decoded *decoded)
{
    const ZydisDecodedInstruction *is = &decoded->is;
    for (unsigned at = 0; at < is->operand_count; at++) {
        const ZydisDecodedOperand *operand = &decoded->operands[at];
        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER) {
            instruction->used |= register_bit(operand->reg.value);
            if (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE)
                instruction->written |= register_bit(operand->reg.value);
            if (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE &&
                (operand->reg.value == ZYDIS_REGISTER_FS ||
                 operand->reg.value == ZYDIS_REGISTER_GS))
                instruction->kind = INSTRUCTION_WRITE_SEGMENT;
        }
        if (operand->type != ZYDIS_OPERAND_TYPE_MEMORY)
            continue;
        instruction->used |= register_bit(operand->mem.base) | register_bit(operand->mem.index);
        if (operand->mem.base == ZYDIS_REGISTER_EIP)
            return false;
        if (operand->mem.base == ZYDIS_REGISTER_RIP)
            note_rip_operand(instruction, decoded);
        if (is_hint(is))
            continue;
        if (operand->mem.type == ZYDIS_MEMOP_TYPE_VSIB) {
            instruction->kind = INSTRUCTION_GATHER;
            instruction->operand = operand_make(operand->element_size / 8,
                                                operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE);
        } else if (operand->mem.type == ZYDIS_MEMOP_TYPE_MEM &&
                   !add_access(instruction, is, operand)) {
            return false;
        }
    }
    return true;
}

static bool classify_transfer(struct instruction *instruction, const struct decoded *decoded)
{
    const ZydisDecodedInstruction *is = &decoded->is;
    bool calls = is->meta.category == ZYDIS_CATEGORY_CALL;
    if (is->meta.category == ZYDIS_CATEGORY_RET) {
        instruction->kind = INSTRUCTION_RETURN;
        instruction->popped = (uint16_t)is->raw.imm[0].value.u;
    } else if (is->raw.imm[0].is_relative) {
        instruction->target = instruction->pc + is->length + (uint64_t)is->raw.imm[0].value.s;
        instruction->operand = is->opcode & 0xf;
        instruction->pushes = calls;
        instruction->kind = calls                                ? INSTRUCTION_CALL
                            : is->mnemonic == ZYDIS_MNEMONIC_JMP ? INSTRUCTION_JUMP
                            : is->opcode >> 2 == 0xe0 >> 2       ? INSTRUCTION_LOOP
                                                                 : INSTRUCTION_BRANCH;
        return is->encoding == ZYDIS_INSTRUCTION_ENCODING_LEGACY;
    } else {
        const ZydisDecodedOperand *target = &decoded->operands[0];
        bool in_register = target->type == ZYDIS_OPERAND_TYPE_REGISTER;
        instruction->kind = calls ? INSTRUCTION_INDIRECT_CALL : INSTRUCTION_INDIRECT_JUMP;
        instruction->operand = in_register ? general_register(target->reg.value) : NO_REGISTER;
        /* The segment bases that the engine knows may be out of date. */
        return in_register || instruction->accesses[0].segment == SEGMENT_NONE;
    }
    return true;
}

static bool classify(struct instruction *instruction, const struct decoded *decoded)
{
    const ZydisDecodedInstruction *is = &decoded->is;
    const ZydisInstructionAttributes repeats =
        ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE;
    if (is->meta.branch_type != ZYDIS_BRANCH_TYPE_NONE)
        return classify_transfer(instruction, decoded);
    if (is->mnemonic == ZYDIS_MNEMONIC_SYSCALL) {
        instruction->kind = INSTRUCTION_SYSTEM_CALL;
        return is->length == 2;
    }
    if (is->mnemonic == ZYDIS_MNEMONIC_WRPKRU) {
        instruction->kind = INSTRUCTION_WRITE_KEYS;
        return is->length == 3;
    }
    if (is->meta.category == ZYDIS_CATEGORY_STRINGOP && is->attributes & repeats) {
        instruction->kind = INSTRUCTION_STRING;
        instruction->operand = is->opcode & 1 ? is->operand_width / 8 : 1;
        instruction->access_count = 0;
        return is->address_width == 64;
    }
    if (is->mnemonic == ZYDIS_MNEMONIC_POPFQ) {
        instruction->kind = INSTRUCTION_POP_FLAGS;
    } else if (is->mnemonic == ZYDIS_MNEMONIC_XRSTOR || is->mnemonic == ZYDIS_MNEMONIC_XRSTOR64) {
        instruction->kind = INSTRUCTION_RESTORE_STATE;
    } else if (is->mnemonic == ZYDIS_MNEMONIC_WRFSBASE || is->mnemonic == ZYDIS_MNEMONIC_WRGSBASE) {
        instruction->kind = INSTRUCTION_WRITE_SEGMENT;
    } else if (is->mnemonic == ZYDIS_MNEMONIC_ENDBR64 ||
               (is->mnemonic == ZYDIS_MNEMONIC_NOP && is->opcode == 0x1f)) {
        instruction->kind = INSTRUCTION_NOTHING;
    } else if (is->mnemonic == ZYDIS_MNEMONIC_LEA && instruction->uses_rip &&
               is->operand_width == 64) {
        instruction->kind = INSTRUCTION_LOAD_ADDRESS;
        instruction->operand = general_register(decoded->operands[0].reg.value);
    }
    instruction->replaced = replaced_register(decoded);
    instruction->pushes = is->mnemonic == ZYDIS_MNEMONIC_PUSH && instruction->access_count == 1;
    instruction->sets_all_flags = sets_all_flags(is->mnemonic);
    return !is->raw.imm[0].is_relative;
}

/* Other encodings scale their displacements or end in an opcode, and a return's immediate matters.
 */
static void note_shape(struct instruction *instruction, const ZydisDecodedInstruction *is)
{
    const struct ZydisDecodedInstructionRawImm_ *immediate = &is->raw.imm[0];
    unsigned bits = immediate->is_relative ? immediate->size : is->raw.disp.size;
    if ((is->encoding != ZYDIS_INSTRUCTION_ENCODING_LEGACY &&
         is->encoding != ZYDIS_INSTRUCTION_ENCODING_VEX) ||
        (bits && bits != 8 && bits != 32) || is->address_width != 64 ||
        (is->meta.category == ZYDIS_CATEGORY_RET && immediate->size))
        return;
    instruction->displacement_bytes = (uint8_t)(bits / 8);
    instruction->shape_bytes = is->raw.disp.size ? is->raw.disp.offset
                               : immediate->size ? immediate->offset
                                                 : is->length;
}

bool decode(struct instruction *instruction, uint64_t pc, const uint8_t *bytes, size_t available)
{
    struct decoded decoded;
    if (!run_zydis(&decoded, bytes, available) || !is_understood(&decoded.is))
        return false;
    *instruction = (struct instruction){.pc = pc, .bytes = bytes, .length = decoded.is.length};
    note_shape(instruction, &decoded.is);
    return read_operands(instruction, &decoded) && classify(instruction, &decoded);
}

static unsigned vector_number(ZydisRegister name)
{
    return (name - ZYDIS_REGISTER_XMM0) % 32;
}

static unsigned vector_bytes(ZydisRegister name)
{
    return 16U << (name - ZYDIS_REGISTER_XMM0) / 32;
}

bool decode_gather(struct gather *gather, const uint8_t *bytes, size_t available)
{
    struct decoded decoded;
    if (!run_zydis(&decoded, bytes, available))
        return false;
    const ZydisDecodedInstruction *is = &decoded.is;
    bool has_mask_vector = is->encoding == ZYDIS_INSTRUCTION_ENCODING_VEX;
    *gather = (struct gather){
        .index_bytes = is->opcode & 1 ? 8 : 4,
        .element_bytes = (has_mask_vector ? is->raw.vex.W : is->raw.evex.W) ? 8 : 4,
        .mask = has_mask_vector ? vector_number(decoded.operands[2].reg.value) : is->raw.evex.aaa,
        .mask_is_vector = has_mask_vector,
    };
    for (unsigned at = 0; at < is->operand_count; at++) {
        const ZydisDecodedOperandMem *memory = &decoded.operands[at].mem;
        if (decoded.operands[at].type != ZYDIS_OPERAND_TYPE_MEMORY)
            continue;
        gather->address = address_of(is, memory);
        gather->address.index = (uint8_t)vector_number(memory->index);
        unsigned by_index = vector_bytes(memory->index) / gather->index_bytes;
        unsigned by_data = is->avx.vector_length / 8 / gather->element_bytes;
        gather->lanes = by_index < by_data ? by_index : by_data;
    }
    return true;
}
