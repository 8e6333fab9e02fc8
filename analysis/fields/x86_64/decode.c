/* Turns x86-64 instructions into steps, with Zydis, which is loaded when first needed. */
#include <Zydis/Zydis.h>
#include <pthread.h>
#include <stdio.h>

#include "analysis/blame/library.h"
#include "analysis/fields/step.h"

#define ZYDIS_FUNCTIONS(X) \
    X(ZydisDecoderInit) X(ZydisDecoderDecodeFull) X(ZydisRegisterGetLargestEnclosing)

enum { DWARF_RAX = 0, DWARF_RDX = 1, DWARF_RSP = 7, WORD_BYTES = 8 };

static struct {
    ZYDIS_FUNCTIONS(BLAME_FUNCTION_POINTER)
} zydis;
static ZydisDecoder decoder;
static bool is_loaded;

static uint8_t number_of(ZydisRegister reg)
{
    static const uint8_t numbers[] = {0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15};
    if (reg == ZYDIS_REGISTER_NONE)
        return STEP_ZERO;
    ZydisRegister whole = zydis.ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);
    return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15
               ? numbers[whole - ZYDIS_REGISTER_RAX]
               : STEP_UNKNOWN;
}

static struct step_sum address_of(const struct step *step, const ZydisDecodedOperand *operand)
{
    const ZydisDecodedOperandMem *memory = &operand->mem;
    if (memory->segment == ZYDIS_REGISTER_FS || memory->segment == ZYDIS_REGISTER_GS)
        return step_offset(STEP_UNKNOWN, 0);
    if (memory->base == ZYDIS_REGISTER_RIP)
        return step_offset(STEP_MODULE,
                           (int64_t)(step->address + step->length + (uint64_t)memory->disp.value));
    return (struct step_sum){number_of(memory->base), number_of(memory->index), memory->scale,
                             memory->disp.value};
}

/* An operand as a sum. One in memory is first loaded. */
static struct step_sum value_of(struct step *step, const ZydisDecodedOperand *operand)
{
    if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        return step_offset(STEP_ZERO, operand->imm.value.s);
    if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER)
        return step_offset(operand->size >= 32 ? number_of(operand->reg.value) : STEP_UNKNOWN, 0);
    if (operand->size != 64)
        return step_offset(STEP_UNKNOWN, 0);
    step_add(step, STEP_LOAD, STEP_TEMPORARY, address_of(step, operand));
    return step_offset(STEP_TEMPORARY, 0);
}

static bool assign(struct step *step, enum step_action action, const ZydisDecodedOperand *operand,
                   struct step_sum sum)
{
    if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
        step_add(step, STEP_SET, STEP_TEMPORARY,
                 operand->size == 64 ? sum : step_offset(STEP_UNKNOWN, 0));
        step_add(step, STEP_STORE, STEP_TEMPORARY, address_of(step, operand));
        return true;
    }
    if (operand->size < 32 || number_of(operand->reg.value) >= STEP_TEMPORARY)
        return false;
    step_add(step, action, number_of(operand->reg.value), sum);
    return true;
}

static bool add(struct step *step, const ZydisDecodedOperand *operands, int64_t sign)
{
    struct step_sum first = value_of(step, &operands[0]), second = value_of(step, &operands[1]);
    return assign(step, STEP_SET, operands,
                  (struct step_sum){first.base, second.base, sign, sign * second.constant});
}

static bool multiply(struct step *step, const ZydisDecodedOperand *result,
                     const ZydisDecodedOperand *operand, int64_t factor)
{
    return assign(step, STEP_SET, result,
                  (struct step_sum){STEP_ZERO, value_of(step, operand).base, factor, 0});
}

static bool is_constant(const ZydisDecodedOperand *operand)
{
    return operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
}

static bool describe_stack(struct step *step, ZydisMnemonic mnemonic,
                           const ZydisDecodedOperand *operands)
{
    if (mnemonic == ZYDIS_MNEMONIC_PUSH) {
        step_add(step, STEP_STORE, value_of(step, operands).base,
                 step_offset(DWARF_RSP, -WORD_BYTES));
        step_add(step, STEP_SET, DWARF_RSP, step_offset(DWARF_RSP, -WORD_BYTES));
    } else if (mnemonic == ZYDIS_MNEMONIC_POP && operands->type == ZYDIS_OPERAND_TYPE_REGISTER) {
        assign(step, STEP_LOAD, operands, step_offset(DWARF_RSP, 0));
        step_add(step, STEP_SET, DWARF_RSP, step_offset(DWARF_RSP, WORD_BYTES));
    } else if (mnemonic == ZYDIS_MNEMONIC_CALL) {
        /* Code reads no other register after a call unless it knows that the call kept it. */
        step->clobbered = 1 << DWARF_RAX | 1 << DWARF_RDX;
    } else {
        return false;
    }
    return true;
}

/* False if all that is known is which registers it writes. */
static bool describe(struct step *step, const ZydisDecodedInstruction *instruction,
                     const ZydisDecodedOperand *operands)
{
    switch (instruction->mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
        return assign(step, STEP_SET, operands, value_of(step, &operands[1]));
    case ZYDIS_MNEMONIC_LEA:
        return assign(step, STEP_SET, operands, address_of(step, &operands[1]));
    case ZYDIS_MNEMONIC_ADD:
        return add(step, operands, 1);
    case ZYDIS_MNEMONIC_SUB:
        return add(step, operands, -1);
    case ZYDIS_MNEMONIC_XOR:
        return operands[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
               operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
               operands[0].reg.value == operands[1].reg.value &&
               assign(step, STEP_SET, operands, step_offset(STEP_ZERO, 0));
    case ZYDIS_MNEMONIC_NEG:
        return multiply(step, operands, operands, -1);
    case ZYDIS_MNEMONIC_SHL:
        return is_constant(&operands[1]) && operands[1].imm.value.u < 32 &&
               multiply(step, operands, operands, (int64_t)1 << operands[1].imm.value.u);
    case ZYDIS_MNEMONIC_IMUL:
        return instruction->operand_count_visible == 3 &&
               multiply(step, operands, &operands[1], operands[2].imm.value.s);
    case ZYDIS_MNEMONIC_AND:
        return is_constant(&operands[1]) && operands->type == ZYDIS_OPERAND_TYPE_REGISTER &&
               assign(step, STEP_ALIGN, operands,
                      step_offset(STEP_ZERO,
                                  (int64_t)(operands[1].imm.value.u & -operands[1].imm.value.u)));
    default:
        if (instruction->meta.category == ZYDIS_CATEGORY_CMOV)
            return assign(step, STEP_CHOOSE, operands, value_of(step, &operands[1]));
        return describe_stack(step, instruction->mnemonic, operands);
    }
}

static void clobber(struct step *step, const ZydisDecodedInstruction *instruction,
                    const ZydisDecodedOperand *operands)
{
    step->effect_count = 0;
    for (const ZydisDecodedOperand *operand = operands;
         operand < operands + instruction->operand_count; operand++) {
        if (!(operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
            continue;
        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
            number_of(operand->reg.value) < STEP_TEMPORARY)
            step->clobbered |= 1U << number_of(operand->reg.value);
        else if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY && !step->effect_count)
            step_add(step, STEP_STORE, STEP_UNKNOWN, address_of(step, operand));
    }
}

static enum step_flow flow_of(const ZydisDecodedInstruction *instruction,
                              const ZydisDecodedOperand *operands)
{
    switch (instruction->meta.category) {
    case ZYDIS_CATEGORY_COND_BR:
        return STEP_BRANCHES;
    case ZYDIS_CATEGORY_UNCOND_BR:
        return is_constant(operands) ? STEP_JUMPS : STEP_JUMPS_ANYWHERE;
    case ZYDIS_CATEGORY_RET:
        return STEP_ENDS;
    default:
        return instruction->mnemonic == ZYDIS_MNEMONIC_NOP ? STEP_PADS
               : instruction->mnemonic == ZYDIS_MNEMONIC_UD2 ||
                       instruction->mnemonic == ZYDIS_MNEMONIC_INT3
                   ? STEP_ENDS
                   : STEP_GOES_ON;
    }
}

static bool decode(struct step *step, const uint8_t *bytes, size_t available)
{
    ZydisDecodedInstruction instruction;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    if (!ZYAN_SUCCESS(
            zydis.ZydisDecoderDecodeFull(&decoder, bytes, available, &instruction, operands)))
        return false;
    step->length = instruction.length;
    step->flow = flow_of(&instruction, operands);
    if (step->flow == STEP_BRANCHES || step->flow == STEP_JUMPS)
        step->target = step->address + step->length + operands->imm.value.u;
    step->access = step_offset(STEP_UNKNOWN, 0);
    for (int at = 0; at < instruction.operand_count_visible; at++)
        if (operands[at].type == ZYDIS_OPERAND_TYPE_MEMORY && operands[at].actions &&
            step->flow != STEP_PADS) {
            step->access = address_of(step, &operands[at]);
            step->width = (uint8_t)(operands[at].size / 8);
        }
    if (!describe(step, &instruction, operands))
        clobber(step, &instruction, operands);
    return true;
}

static void load(void)
{
    char file[32];
    snprintf(file, sizeof file, "libZydis.so.%d.%d", (int)ZYDIS_VERSION_MAJOR(ZYDIS_VERSION),
             (int)ZYDIS_VERSION_MINOR(ZYDIS_VERSION));
    is_loaded = blame_load_library(file, ZYDIS_FUNCTIONS(BLAME_FUNCTION_NAME), &zydis) &&
                ZYAN_SUCCESS(zydis.ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64,
                                                    ZYDIS_STACK_WIDTH_64));
}

const struct step_machine *step_machine_x86_64(void)
{
    static const struct step_machine machine = {DWARF_RSP, -WORD_BYTES, decode};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return is_loaded ? &machine : NULL;
}
